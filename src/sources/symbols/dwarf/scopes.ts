// Functions, and the calls that were inlined into them: DWARF 5, section 3.3.

import type { Range } from '../../../core/address.ts';
import { readableName } from '../names/readable-name.ts';
import { spansOf } from './ranges.ts';
import { AT, type Entry, type Unit } from './unit.ts';

export interface Scope {
  readonly entry: Entry;
  /** What it was inlined into. */
  readonly caller: Scope | undefined;
  /** How many callers it has. */
  readonly depth: number;
}

export interface ScopeSpan extends Range {
  readonly scope: Scope;
}

const [TAG_INLINED_SUBROUTINE, TAG_SUBPROGRAM] = [0x1d, 0x2e];
/** An inlined call refers to its abstract function, and that to a declaration. More than a few is a cycle. */
const MOST_REFERENCES = 8;

export function readScopes(unit: Unit): ScopeSpan[] {
  const spans: ScopeSpan[] = [];
  const enclosing: (Scope | undefined)[] = [];
  for (const [entry, depth] of unit.entries()) {
    const outer = enclosing[depth - 1];
    enclosing[depth] = outer;
    if (entry.tag !== TAG_SUBPROGRAM && entry.tag !== TAG_INLINED_SUBROUTINE) continue;
    const caller = entry.tag === TAG_INLINED_SUBROUTINE ? outer : undefined;
    const scope = { entry, caller, depth: caller ? caller.depth + 1 : 0 };
    enclosing[depth] = scope;
    for (const span of spansOf(unit, entry)) spans.push({ ...span, scope });
  }
  return spans;
}

/** The linker's name comes first, since it alone has the namespace. */
export function nameOf(units: readonly Unit[], home: Unit, { entry: first }: Scope): string | undefined {
  let [unit, entry]: [Unit | undefined, Entry | undefined] = [home, first];
  let plain: string | undefined;
  for (let hops = 0; unit && entry && hops < MOST_REFERENCES; hops++) {
    const values: Entry['values'] = entry.values;
    const linkName = unit.text(values.get(AT.linkageName) ?? values.get(AT.mipsLinkageName));
    const readable = linkName && readableName(linkName);
    if (readable !== linkName) return readable;
    plain ??= unit.text(values.get(AT.name)) ?? linkName;
    const origin = values.get(AT.abstractOrigin) ?? values.get(AT.specification);
    if (origin?.kind !== 'reference' && origin?.kind !== 'unit-reference') break;
    const offset: number = origin.number + (origin.kind === 'reference' ? 0 : unit.offset);
    unit = units.find(({ end }) => offset < end);
    entry = unit?.entryAt(offset);
  }
  return plain;
}
