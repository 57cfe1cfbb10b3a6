// One slip in how entries were written, which the tables themselves give away.

import type { Slip } from '../../arch/contract/slips.ts';
import type { Machine } from '../../arch/machine.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { Va } from '../../core/address.ts';
import { poke } from '../../core/fault.ts';
import { counted, hex, longSize } from '../../core/format.ts';
import { misplacedIn } from '../misplaced-address.ts';
import { pathTo } from '../path.ts';
import { siblingsOf } from '../siblings.ts';
import { frameNumberForAddress } from './frame-number.ts';
import { meantAddresses, reframed } from './meant-addresses.ts';
import { isNoTable, servesAsTable, tablesAmong } from './table-likeness.ts';

const likewise = (count: number) =>
  count > 1
    ? `, and so do ${counted(count - 1, 'more entry', 'more entries')} of its table: mend the code that builds them`
    : '';

/** Pointers that step by the size of a large page were meant as such pages. */
export function pagesWithoutMark(machine: Machine, entry: EntryRead, va: Va): Slip | undefined {
  const { slips } = machine.architecture;
  const { level, decoded } = entry;
  const { span, below } = level;
  if (!slips || !below || decoded.kind === 'absent' || decoded.kind === 'leaf') return undefined;
  const frameOf = ({ value }: EntryRead) => level.codec.addressIn(value) & 0xffff_ffff_f000n;
  const frame = frameOf(entry);
  if (frame % span !== 0n || slips.asPage(entry.value, level) === entry.value) return undefined;
  const inStep = siblingsOf(machine, entry).filter(
    (other) =>
      other.decoded.kind === decoded.kind &&
      frameOf(other) - frame === BigInt(other.index - entry.index) * span,
  );
  // Fewer than three have to start where a kernel's map does, and lead to nothing like a table.
  const isAnchored = inStep.length > 1 || frame === (va & -span) || frame === machine.fittedRam.start;
  if (inStep.length < 3 && !(isAnchored && isNoTable(machine, frame, below))) return undefined;
  const evidence =
    inStep.length > 1
      ? `${counted(inStep.length, 'entry', 'entries')} step by ${longSize(span)}, so they were meant as large pages, but lack`
      : `${entryAt(entry)} was meant as a ${longSize(span)} page, but lacks`;
  return {
    text: `${evidence} ${slips.pageMark}: the CPU reads frame ${hex(frame)} as a ${below.title}`,
    culprits: [entry.pa],
    changes: [poke(entry, slips.asPage(entry.value, level))],
  };
}

function tableWithMark(machine: Machine, entry: EntryRead, va: Va): Slip | undefined {
  const { slips } = machine.architecture;
  const { level, decoded } = entry;
  if (!slips || !level.below || decoded.kind === 'absent' || decoded.kind === 'table') return undefined;
  const value = slips.asTable(entry.value, level);
  const meant = level.decode(value);
  const isLikelyPage = meant.kind !== 'table' || (decoded.kind === 'leaf' && meant.pa % level.span === 0n);
  if (
    isLikelyPage ||
    !machine.memory.holds(meant.pa, 1) ||
    !servesAsTable(machine, meant.pa, level.below, va)
  )
    return undefined;
  return {
    text: `${entryAt(entry)} points at a ${level.below.title}, ${hex(meant.pa)}, but has ${slips.pageMark}, which makes it a large page`,
    culprits: [entry.pa],
    changes: [poke(entry, value)],
  };
}

function withoutValidBit(machine: Machine, entry: EntryRead): Slip | undefined {
  const { level, value } = entry;
  const { validBit } = level.codec;
  if (entry.decoded.kind !== 'absent' || value === 0n) return undefined;
  const isSound = (other: EntryRead) => {
    const meant = level.decode(level.madeValid(other.value));
    const isDevice =
      meant.kind === 'leaf' && machine.architecture.landmark?.(meant.pa, machine) !== undefined;
    return (
      'pa' in meant &&
      meant.pa >> 40n === 0n &&
      (isDevice || machine.memory.holds(meant.pa, 1) || machine.hasPartialMemory)
    );
  };
  const siblings = siblingsOf(machine, entry);
  if (!isSound(entry) || isFilled(siblings, level)) return undefined;
  const alike = siblings.filter((other) => other.decoded.kind === 'absent' && isSound(other));
  return {
    text: `${entryAt(entry)} is filled in but lacks ${validBit.name}${likewise(alike.length)}`,
    culprits: [entry.pa],
    changes: [poke(entry, level.madeValid(value))],
  };
}

const isFilled = (entries: readonly EntryRead[], { count }: Level) =>
  entries.length > count / 2 &&
  entries.filter(({ value }) => value === entries[count >> 2]?.value).length > count / 2;

function wrongFormOfAddress(
  machine: Machine,
  entry: EntryRead,
  va: Va,
  path: readonly EntryRead[],
): Slip | undefined {
  const { level, decoded, value } = entry;
  const { below } = level;
  const guess = misplacedIn(machine, entry);
  const isAstray =
    decoded.kind === 'invalid' || (decoded.kind === 'table' && !machine.memory.holds(decoded.pa, 1));
  if (!guess && (!isAstray || machine.hasPartialMemory)) return undefined;
  const candidates = below ? meantAddresses(machine, level.codec.addressIn(value)) : [];
  const frames = candidates.map(({ pa }) => pa);
  const [table] = below ? tablesAmong(machine, frames, below, va, path) : [];
  const form = guess?.kind === 'virtual' ? 'the virtual address' : 'the unshifted address';
  const meant =
    candidates.find(({ pa }) => pa === table) ??
    (guess?.pa === undefined
      ? undefined
      : {
          pa: guess.pa,
          text: `${form} ${hex(guess.written)}, where ${guess.written === guess.pa ? 'the number of that frame belongs' : `frame ${hex(guess.pa)} was meant`}`,
        });
  const mended = meant && reframed(machine, entry, meant.pa);
  return meant && mended !== undefined
    ? {
        text: `${entryAt(entry)} holds ${meant.text} (a guess${table !== undefined ? ', which the table there bears out' : ''})`,
        culprits: [entry.pa],
        changes: [poke(entry, mended)],
      }
    : undefined;
}

/** The first slip on the way to `va`, which does not reach memory as things are. */
export function findEntrySlip(machine: Machine, va: Va): Slip | undefined {
  const path = pathTo(machine, va);
  const pa = machine.mmu.tables.probe(va);
  const reachesMemory = pa !== undefined && (machine.memory.holds(pa, 1) || machine.hasPartialMemory);
  for (const entry of path) {
    // The frame of a valid leaf never causes a fault, and may be a device's.
    const isLeaf = entry.decoded.kind === 'leaf';
    const slip =
      tableWithMark(machine, entry, va) ??
      (reachesMemory || isLeaf
        ? undefined
        : (frameNumberForAddress(machine, entry, va, path) ??
          pagesWithoutMark(machine, entry, va) ??
          withoutValidBit(machine, entry) ??
          wrongFormOfAddress(machine, entry, va, path)));
    if (slip) return slip;
  }
  return undefined;
}

/** For a leaf that leads outside memory. */
export function misplacedFrame(machine: Machine, leaf: EntryRead, va: Va): Slip | undefined {
  return wrongFormOfAddress(machine, leaf, va, []);
}
