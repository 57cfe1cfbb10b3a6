// Turns what a walk met into causes: who is to blame, in words, and what would mend it.

import type { Va } from '../../core/address.ts';
import {
  type Cause,
  type Change,
  cause,
  denialOf,
  type FrameFinder,
  poke,
  type Reason,
  set,
} from '../../core/fault.ts';
import { hex, listed } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { Rights } from '../../core/rights.ts';
import { USER } from '../../core/rights.ts';
import { entryAddress, tableSize } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Flaw } from './decoded.ts';
import { type EntryRead, entryName, tableBehind } from './entry.ts';
import type { Paging } from './paging.ts';
import { type RightBit, withholds } from './right-bits.ts';
import { smallestPage, type Tree } from './tree.ts';
import { pathFrom, type Walk } from './walk.ts';

/** `PD[1023] at 0x12345ffc`. */
export function entryAt(entry: Pick<EntryRead, 'level' | 'index' | 'pa' | 'isCopy'>): string {
  return `${entry.isCopy ? "the CPU's copy of " : ''}${entryName(entry)} at ${hex(entry.pa)}`;
}

export function pathOf(paging: Paging, { va, sources }: Translation): EntryRead[] {
  return pathFrom(paging.treeFor(va), va, sources);
}

/** Points `entry` at new memory: a guess at the page's frame, or an empty table. */
function relink(tree: Tree, entry: EntryRead, user: boolean, frames: FrameFinder): Change[] {
  const size = smallestPage(tree.levels);
  const pa = entry.level.below ? frames.spare(size) : frames.likely(size);
  const { codec, below } = entry.level;
  const caching = frames.isDevice && !below ? (codec.deviceBits ?? 0n) : 0n;
  return pa === undefined ? [] : [poke(entry, codec.make(pa, entry.level, user) ^ caching)];
}

export function notPresent(tree: Tree, entry: EntryRead, user: boolean): Cause {
  const { validBit } = entry.level.codec;
  const empty = entry.value === 0n;
  return {
    reason: 'not-present',
    text: `${entryAt(entry)} is not present: ${empty ? 'it is empty' : `it holds ${hex(entry.value)}, with ${validBit.name} clear`}`,
    culprits: [entry.pa],
    mend: (frames) =>
      empty ? relink(tree, entry, user, frames) : [poke(entry, entry.level.madeValid(entry.value))],
  };
}

function flawed(entry: EntryRead, { reason, text, registers = [], repair }: Flaw, va: Va): Cause {
  return {
    reason,
    text: `${entryAt(entry)} ${text}`,
    culprits: [entry.pa, ...registers],
    mend: (frames) => (typeof repair === 'bigint' ? [poke(entry, repair)] : repair(entry, va, frames)),
  };
}

/** The flaws of a rejected entry, and the same mistake in the entries that the walk would meet next. */
export function flawsFrom(
  memory: Pick<PhysicalMemory, 'read'>,
  entry: EntryRead,
  va: Va,
  like?: readonly Flaw[],
): Cause[] {
  const { decoded, level } = entry;
  const all = decoded.kind === 'invalid' ? decoded.flaws : [];
  const flaws = all.filter(({ text }) => like?.some((flaw) => flaw.text === text) ?? true);
  const table = decoded.kind === 'table' ? decoded : tableBehind(entry);
  const own = flaws.map((flaw) => flawed(entry, flaw, va));
  if (!table || !level.below) return own;
  const index = level.below.indexOf(va);
  const pa = entryAddress({ pa: table.pa, format: level.below }, index);
  const value = memory.read(pa, entry.size) ?? 0n;
  const next = { pa, size: entry.size, value, level: level.below, index, decoded: level.below.decode(value) };
  return pa === entry.pa ? own : [...own, ...flawsFrom(memory, next, va, like ?? flaws)];
}

export function outsideMemory(
  tree: Tree,
  parent: EntryRead | undefined,
  table: NonNullable<Walk['missing']>,
  user: boolean,
  isExcerpt: boolean,
): Cause {
  const owner = parent ? entryAt(parent) : tree.register.toUpperCase();
  return {
    reason: 'outside-memory',
    text: `${owner} puts the ${table.level.title} at ${hex(table.pa)}, ${isExcerpt ? 'and the source does not hold that entry' : 'where there is no memory'}`,
    culprits: [parent?.pa ?? tree.register],
    mend: (frames) => (parent ? relink(tree, parent, user, frames) : newRoot(tree, frames)),
  };
}

function newRoot(tree: Tree, frames: FrameFinder): Change[] {
  const root = frames.spare(smallestPage(tree.levels));
  return root === undefined ? [] : [set(tree.register, tree.registerValueFor(root))];
}

/** The root's table starts where the register says, a little above where the hardware reads it. */
export function unalignedRoot(memory: Pick<PhysicalMemory, 'read'>, tree: Tree, va: Va): Cause | undefined {
  const { root, unalignedRoot: written, register } = tree;
  const [top] = tree.levels;
  if (written === undefined || !top) return undefined;
  const index = top.indexOf(va);
  const intended = memory.read(entryAddress({ pa: written, format: top }, index), top.entrySize) ?? 0n;
  if (!('pa' in top.decode(intended))) return undefined;
  const text =
    `${register.toUpperCase()} holds ${hex(written)}, which is not aligned to ${tableSize(top)} bytes: the CPU reads the ` +
    `${top.title} at ${hex(root)}, and so misses the entry written for this address. Align the table`;
  const moved = poke({ pa: entryAddress({ pa: root, format: top }, index), size: top.entrySize }, intended);
  return cause('unaligned-root', text, [register], moved, set(register, tree.registerValueFor(root)));
}

/** The bits of an entry that take `right` away. */
export function bitsWithholding({ decoded, level, value }: EntryRead, right: Rights): RightBit[] {
  if (decoded.kind !== 'table' && decoded.kind !== 'leaf') return [];
  return level.codec
    .rightBits(decoded.kind, level, value)
    .filter((bit) => bit.rights & right && withholds(value, bit));
}

/** `W clear`, `NX set`. */
export function bitState({ field, grantsWhenSet }: RightBit): string {
  return `${field.name} ${grantsWhenSet ? 'clear' : 'set'}`;
}

function withBitsFlipped(entry: EntryRead, bits: readonly RightBit[]): Change {
  return poke(
    entry,
    bits.reduce((value, bit) => value ^ bit.field.mask, entry.value),
  );
}

/** Blames every entry on a translation's path that takes `right` away, and no other. */
export function withheld(paging: Paging, translation: Translation, right: Rights): Cause {
  const { reason, forbidden } = denialOf(right);
  const byAddress = new Map(
    pathOf(paging, translation).flatMap((entry) => {
      const bits = bitsWithholding(entry, right);
      return bits.length > 0 ? [[entry.pa, { entry, bits }] as const] : [];
    }),
  );
  const guilty = [...byAddress.values()];
  if (guilty.length === 0) {
    return cause(reason, `the TLB entry forbids ${forbidden}`, [], { kind: 'invlpg', va: translation.va });
  }
  const names = listed(guilty.map(({ entry }) => entryAt(entry)));
  const states = listed([...new Set(guilty.flatMap(({ bits }) => bits.map(bitState)))], 'or');
  const text = `${names} ${guilty.length > 1 ? 'have' : 'has'} ${states}, which forbids ${forbidden}`;
  return cause(
    reason,
    text,
    [...byAddress.keys()],
    ...guilty.map(({ entry, bits }) => withBitsFlipped(entry, bits)),
  );
}

/** A cause that lies in a translation's leaf and is mended by flipping `bits` there. */
export function leafCause(
  paging: Paging,
  translation: Translation,
  reason: Reason,
  bits: bigint,
  describe: (leaf: string) => string,
  registers: readonly string[] = [],
): Cause {
  const leaf = pathOf(paging, translation).at(-1);
  if (!leaf)
    return cause(reason, describe('the TLB entry'), registers, { kind: 'invlpg', va: translation.va });
  return cause(reason, describe(entryAt(leaf)), [leaf.pa, ...registers], poke(leaf, leaf.value ^ bits));
}

export function notCanonical(va: Va, width: number): Cause {
  return cause(
    'bad-address',
    `${hex(va)} is not canonical: bits 63:${width} must all equal bit ${width - 1}`,
    [],
  );
}

export function userSelfMap(entry: EntryRead): Cause {
  const text = `${entryAt(entry)}, the recursive entry, allows user access: user code can reach its own page tables, and through them all of memory`;
  return cause('user-self-map', text, [entry.pa], poke(entry, withoutRight(entry, USER)));
}

/** The value of an entry, changed so that it takes `right` away. */
export function withoutRight({ decoded, level, value }: EntryRead, right: Rights): bigint {
  const controls = level.codec.rightBits(decoded.kind === 'leaf' ? 'leaf' : 'table', level, value);
  return controls
    .filter((bit) => bit.rights & right && !withholds(value, bit))
    .reduce((changed, bit) => changed ^ bit.field.mask, value);
}
