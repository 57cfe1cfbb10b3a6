// What the log says about each step of a walk.

import type { Pa, Va } from '../../core/address.ts';
import { meaningOf } from '../../core/field.ts';
import { listed, longSize, padHex } from '../../core/format.ts';
import { unusualType } from '../../core/memory-type.ts';
import { allows, isExecutable, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import type { Focus, Lead, StepEvent } from '../../core/step-event.ts';
import { KERNEL_WRITES } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { withoutFlaw } from './decoded.ts';
import { type EntryRead, entryName } from './entry.ts';
import type { Level } from './level.ts';
import { withholds } from './right-bits.ts';
import { type Anchor, exposure, roleAfter } from './self-map.ts';
import { smallestPage, type Tree } from './tree.ts';

type Place = Pick<EntryRead, 'level' | 'index' | 'pa'>;

const tableOf = ({ level, index, pa }: Place): Pa => pa - BigInt(index * level.stride);
const sum = (place: Place) =>
  `${padHex(tableOf(place))} + ${place.index}×${place.level.stride} = ${padHex(place.pa)}`;
const reading = (entry: EntryRead) =>
  `${sum(entry)}${entry.isCopy ? ", but the CPU's copy" : ''} holds ${padHex(entry.value, Math.min(8, 2 * entry.size))}`;

/** Tells one walk. `path` is the walk's own, and grows as it goes. */
export class WalkNarrator {
  private focus: Focus | undefined;
  private isOfGuest = false;

  constructor(
    private readonly tree: Tree,
    private readonly anchors: readonly Anchor[],
    private readonly path: readonly EntryRead[],
    private readonly va: Va,
  ) {}

  split(): StepEvent {
    const { tree, va } = this;
    const levels = tree.levels.map((format) => ({ format, index: format.indexOf(va) }));
    const indexes = () => levels.map(({ format, index }) => `${format.name} ${index}`).join(', ');
    const page = smallestPage(tree.levels);
    return {
      kind: 'split',
      label: 'CPU',
      text: () => `split the address: ${indexes()}, offset ${padHex(va % page, padHex(page - 1n, 1).length)}`,
      origin: { register: tree.register, address: tree.root, levels },
    };
  }

  locate(place: Place, inSelfMap: boolean): StepEvent {
    const { level, pa } = place;
    const title = inSelfMap
      ? disguise(roleAfter(this.tree, this.anchors, this.path)?.level, level)
      : undefined;
    this.focus = { pa, size: level.entrySize, table: { pa: tableOf(place), format: level }, title };
    return { kind: 'locate', label: level.name, text: () => sum(place), focus: this.focus, part: level.name };
  }

  /** It has no focus, since a guest-physical address is no place in memory. */
  locateInGuest(place: Place): StepEvent {
    const { name } = place.level;
    this.isOfGuest = true;
    return {
      kind: 'locate',
      label: name,
      text: () => `guest-physical ${sum(place)}`,
      part: name,
      gpa: place.pa,
    };
  }

  read(entry: EntryRead): StepEvent {
    const { name } = entry.level;
    return {
      kind: 'read',
      label: name,
      text: () => this.reading(entry),
      focus: this.focus,
      part: name,
      continues: true,
      entry,
      gist: entry.isCopy ? "CPU's copy" : undefined,
    };
  }

  check(entry: EntryRead, turnsBack: boolean, inSelfMap: boolean): StepEvent {
    const { name } = entry.level;
    const text = () => {
      const exposed =
        inSelfMap && entry.decoded.kind === 'leaf'
          ? `; ${exposure(this.tree, this.anchors, this.path, this.va)}`
          : '';
      return `${this.reading(entry)}: ${turnsBack ? turnBackText(entry) : verdictOn(entry, this.isOfGuest)}${exposed}`;
    };
    return {
      kind: 'check',
      label: name,
      text,
      focus: this.focus,
      part: name,
      continues: true,
      selfMap: turnsBack && !inSelfMap,
      leads: this.leadOf(entry, turnsBack || inSelfMap),
      flawedBits: flawedBits(entry),
    };
  }

  private reading(entry: EntryRead): string {
    return (this.isOfGuest ? 'host-physical ' : '') + reading(entry);
  }

  private leadOf({ decoded, level }: EntryRead, inSelfMap: boolean): Lead | undefined {
    if (!('pa' in decoded)) return undefined;
    return {
      pa: decoded.pa,
      pageSize: decoded.kind === 'leaf' ? level.span : undefined,
      really: inSelfMap ? roleAfter(this.tree, this.anchors, this.path)?.level : undefined,
    };
  }
}

function flawedBits({ decoded, level, value }: EntryRead): bigint | undefined {
  if (decoded.kind === 'absent') return level.codec.validBit.mask;
  if (decoded.kind !== 'invalid') return undefined;
  return decoded.flaws.reduce((bits, flaw) => bits | (value ^ withoutFlaw(value, flaw)), 0n);
}

function disguise(real: Level | undefined, readAs: Level): string | undefined {
  return real && real !== readAs ? `the ${real.title}, read as a ${readAs.title}` : undefined;
}

function turnBackText(entry: EntryRead): string {
  return 'pa' in entry.decoded && entry.decoded.pa === tableOf(entry)
    ? 'it points at itself'
    : 'it points back at the top';
}

function verdictOn({ decoded, level, value }: EntryRead, isOfGuest: boolean): string {
  if (decoded.kind === 'absent') return `not present (${level.codec.validBit.name} is 0)`;
  if (decoded.kind === 'invalid') return `it ${decoded.flaws.map((flaw) => flaw.text).join(', and ')}`;
  const limits = level.codec
    .rightBits(decoded.kind, level, value)
    .filter((control) => withholds(value, control))
    .map((control) => limitWord(control.rights, decoded.grants, decoded.attributes));
  const size = level.below ? `${longSize(level.span)} ` : '';
  const what =
    decoded.kind === 'table'
      ? 'a table'
      : `${size}${isOfGuest ? 'guest-physical ' : ''}frame ${padHex(decoded.pa)}`;
  const type = decoded.kind === 'leaf' ? unusualType(decoded.memoryType) : undefined;
  const group =
    decoded.kind === 'leaf' && decoded.groupSize ? [`part of a ${longSize(decoded.groupSize)} page`] : [];
  return [what, ...group, ...new Set([...limits, type].filter(Boolean))].join(', ');
}

function limitWord(lost: Rights, kept: Rights, attributes = 0): string {
  if (lost === WRITE && attributes & KERNEL_WRITES) return 'only the kernel may write';
  if (lost === USER) return 'supervisor';
  if (lost === READ) return 'unreadable';
  if (lost === WRITE) return allows(kept, READ) ? 'read-only' : '';
  return isExecutable(kept) ? '' : 'no-execute';
}

/** Bits that an access changed in an entry, which now holds `value`. */
export interface Mark extends Word {
  readonly level: Level;
  readonly index: number;
  readonly bits: bigint;
}

function markText(marks: readonly Mark[]): string {
  const byMeaning = new Map<string, string[]>();
  for (const mark of marks) {
    for (const field of mark.level.fields(mark.value)) {
      if (!(field.mask & mark.bits)) continue;
      const key = `${meaningOf(mark.value, field)} (${field.name})`;
      byMeaning.set(key, [...(byMeaning.get(key) ?? []), entryName(mark)]);
    }
  }
  return `mark ${[...byMeaning].map(([meaning, entries]) => `${listed(entries)} ${meaning}`).join('; ')}`;
}

export function markStep(marks: readonly Mark[]): StepEvent {
  const last = marks.at(-1);
  const focus = last && { pa: last.pa, size: last.size, table: { pa: tableOf(last), format: last.level } };
  return { kind: 'mark', label: 'CPU', text: () => markText(marks), focus, marks };
}
