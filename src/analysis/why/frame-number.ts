// A pointer written as `(table >> 12) | flags`, where the entry wants the address itself.
import type { Slip } from '../../arch/contract/slips.ts';
import type { Machine } from '../../arch/machine.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Pa, Va } from '../../core/address.ts';
import { poke } from '../../core/fault.ts';
import { hex, listed } from '../../core/format.ts';
import { siblingsOf } from '../siblings.ts';
import { isNoTable, tablesAmong } from './table-likeness.ts';

/** The kernel's flags and the hardware's marks lie over these bits of the number, so each may or may not be part of it. */
const OVERLAID = [0x1n, 0x2n, 0x4n, 0x20n];
/** A smaller value is nothing but flags. */
const LEAST_NUMBER = 0x80n;

function numbersIn(value: bigint): bigint[] {
  const numbers = [value];
  for (const bit of OVERLAID) if (value & bit) numbers.push(...numbers.map((each) => each ^ bit));
  return numbers;
}

export function frameNumberForAddress(
  machine: Machine,
  entry: EntryRead,
  va: Va,
  path: readonly EntryRead[],
): Slip | undefined {
  const { level, decoded, value } = entry;
  const { below } = level;
  if (!below || decoded.kind !== 'table' || value < LEAST_NUMBER) return undefined;
  const frames = numbersIn(value)
    .map((number) => number << 12n)
    .filter((pa) => machine.memory.holds(pa, 1));
  if (frames.length === 0 || !isNoTable(machine, decoded.pa, below)) return undefined;
  const inUse = new Set<Pa>();
  for (const other of siblingsOf(machine, entry))
    if (other.decoded.kind === 'table') inUse.add(other.decoded.pa);
  const unused = frames.filter((pa) => !inUse.has(pa));
  const [table, ...others] = tablesAmong(machine, unused, below, va, path);
  const address = table && machine.mmu.display.encoding.frameBits(table, 0n);
  if (!table || !address) return undefined;
  // Bit 2 may belong to the number, and is not worth a right for user mode on a guess.
  const mended = [value & 3n, value & 1n]
    .map((flags) => address | flags)
    .find((each) => level.decode(each).kind === 'table');
  if (mended === undefined) return undefined;
  const rivals =
    others.length > 0
      ? `; ${listed(
          others.map((pa) => hex(pa)),
          'or',
        )} would fit too`
      : '';
  return {
    text: `${entryAt(entry)} holds a frame number with flags over it, where the address of the ${below.title} belongs (a guess, which the table at ${hex(table)} bears out${rivals})`,
    culprits: [entry.pa],
    changes: [poke(entry, mended)],
  };
}
