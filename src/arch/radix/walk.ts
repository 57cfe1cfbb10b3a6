import type { Pa, Va } from '../../core/address.ts';
import { longSize, padHex } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { allows, isExecutable, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import type { Focus, StepEvent, Steps } from '../../core/step-event.ts';
import { type EntryRead, withholds } from './entry.ts';
import type { Level } from './level.ts';
import { anchorsOf, exposure, pointsBack, roleAfter } from './self-map.ts';
import { smallestPage, type Tree } from './tree.ts';

export interface Walk {
  /** The entries read, root first. The last one says how the walk ended, unless `missing` is set. */
  readonly path: readonly EntryRead[];
  readonly selfMap: boolean;
  /** The table that lies outside memory. */
  readonly missing?: { readonly level: Level; readonly pa: Pa };
}

/** Descends `tree` towards `va`, three steps a level. Changes nothing, and checks no rights. */
export function* walk(memory: PhysicalMemory, tree: Tree, va: Va): Steps<Walk> {
  const path: EntryRead[] = [];
  const anchors = anchorsOf(tree, memory);
  let selfMap = false;
  let table = tree.root;
  yield { kind: 'split', label: 'CPU', text: () => splitText(tree, va) };

  for (const level of tree.levels) {
    const { name, entrySize: size } = level;
    const base = table;
    const index = level.indexOf(va);
    const pa = base + BigInt(index * size);
    const title = selfMap ? disguise(roleAfter(tree, anchors, path)?.level, level) : undefined;
    const focus: Focus = { pa, size, table: { pa: base, format: level }, title };
    const sum = () => `${padHex(base)} + ${index}×${size} = ${padHex(pa)}`;
    yield { kind: 'locate', label: name, text: sum, focus, part: name };

    const value = memory.read(pa, size);
    if (value === undefined) return { path, selfMap, missing: { level, pa: base } };
    const decoded = level.decode(value);
    const entry: EntryRead = { pa, size, value, level, index, decoded };
    path.push(entry);
    const reading = () => `${sum()} holds ${padHex(value)}`;
    yield { kind: 'read', label: name, text: reading, focus, part: name, continues: true, entry };

    const turnsBack = decoded.kind === 'table' && pointsBack(anchors, level, decoded.pa);
    const exposes = selfMap && decoded.kind === 'leaf';
    const text = () => {
      const verdict = turnsBack ? turnBackText(entry, base) : verdictOn(entry);
      return `${reading()}: ${verdict}${exposes ? `; ${exposure(tree, anchors, path, va)}` : ''}`;
    };
    const check: StepEvent = { kind: 'check', label: name, text, focus, part: name, continues: true };
    yield turnsBack && !selfMap ? { ...check, selfMap: true } : check;

    selfMap ||= turnsBack;
    if (decoded.kind !== 'table') break;
    table = decoded.pa;
  }
  return { path, selfMap };
}

/** The path of a cached translation, from the entries that it remembers. */
export function pathFrom(
  tree: Tree,
  va: Va,
  sources: readonly Pick<EntryRead, 'pa' | 'size' | 'value'>[],
): EntryRead[] {
  return sources.flatMap((word, depth) => {
    const level = tree.levels[depth];
    return level ? { ...word, level, index: level.indexOf(va), decoded: level.decode(word.value) } : [];
  });
}

function splitText(tree: Tree, va: Va): string {
  const indexes = tree.levels.map((level) => `${level.name} ${level.indexOf(va)}`);
  return `split the address: ${indexes.join(', ')}, offset ${padHex(va % smallestPage(tree.levels), 3)}`;
}

function disguise(real: Level | undefined, readAs: Level): string | undefined {
  return real && real !== readAs ? `the ${real.title}, read as a ${readAs.title}` : undefined;
}

function turnBackText({ decoded }: EntryRead, table: Pa): string {
  return 'pa' in decoded && decoded.pa === table ? 'it points at itself' : 'it points back at the top';
}

function verdictOn({ decoded, level, value }: EntryRead): string {
  if (decoded.kind === 'absent') return `not present (${level.codec.validBit.name} is 0)`;
  if (decoded.kind === 'invalid') return `it ${decoded.flaws.map((flaw) => flaw.text).join(', and ')}`;
  const limits = level.codec
    .rightBits(decoded.kind, level)
    .filter((control) => withholds(value, control))
    .map((control) => limitWord(control.rights, decoded.grants));
  const size = level.below ? `${longSize(level.span)} ` : '';
  const what = decoded.kind === 'table' ? 'a table' : `${size}frame ${padHex(decoded.pa)}`;
  return [what, ...new Set(limits.filter(Boolean))].join(', ');
}

function limitWord(lost: Rights, kept: Rights): string {
  if (lost === USER) return 'supervisor';
  if (lost === READ) return 'unreadable';
  if (lost === WRITE) return allows(kept, READ) ? 'read-only' : '';
  return isExecutable(kept) ? '' : 'no-execute';
}
