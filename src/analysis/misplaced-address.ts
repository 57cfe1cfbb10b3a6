// Guesses at what was meant by an address in an entry or a root that cannot be the right one.

import type { MachineView } from '../arch/contract/machine-view.ts';
import type { EntryRead } from '../arch/radix/entry.ts';
import { frameFieldOf } from '../arch/radix/frame-field.ts';
import { signExtended, type Tree } from '../arch/radix/tree.ts';
import type { Pa } from '../core/address.ts';
import { mask } from '../core/bits.ts';

export interface Misplaced {
  /** A virtual address, or a physical one stored where a frame number belongs. */
  readonly kind: 'virtual' | 'unshifted';
  readonly written: bigint;
  /** The frame that was probably meant. */
  readonly pa: Pa | undefined;
}

/** Where 32-bit kernels usually put the start of RAM. Devices lie well above the first 256 MiB of each. */
const USUAL_OFFSETS = [0xc000_0000n, 0x8000_0000n];
const USUAL_REACH = 0x1000_0000n;
/** An entry or a root register may have cut an address to one of these widths. */
const WIDTHS = [64, 56, 52, 48];
/** A 64-bit kernel's offset is aligned far more coarsely than any of these. */
const OFFSET_BITS = [mask(29), mask(31), mask(37)];

function firstInMemory({ memory }: MachineView, candidates: readonly (Pa | undefined)[]): Pa | undefined {
  return candidates.find((pa) => pa !== undefined && memory.holds(pa, 1));
}

/** A kernel address has a run of ones that no mix of flags makes: through bit 47, or in the whole top byte and some of bits 51:48. */
function asHighAddress(machine: MachineView, written: bigint): Misplaced | undefined {
  const isHigh = (va: bigint) =>
    va >> 56n === 0xffn && (va >> 48n) & 0xfn && (va === written || va >> 46n === mask(17));
  const va =
    machine.mmu.vaBits === 64 ? WIDTHS.map((width) => signExtended(written, width)).find(isHigh) : undefined;
  if (va === undefined) return undefined;
  const offsets = OFFSET_BITS.map((bits) => va & bits);
  const pa = firstInMemory(machine, [
    machine.mmu.tables.probe(va),
    ...offsets,
    machine.fittedRam.start + (offsets[0] ?? 0n),
  ]);
  return { kind: 'virtual', written: va, pa };
}

/** That the address is mapped counts as evidence only for a table, since a leaf may well map a device. */
function asLowAddress(machine: MachineView, written: bigint, isTable: boolean): Misplaced | undefined {
  const { mmu, fittedRam } = machine;
  const mapped = isTable && written >> BigInt(mmu.vaBits) === 0n ? mmu.tables.probe(written) : undefined;
  const offsets = (mmu.vaBits === 32 ? USUAL_OFFSETS : [])
    .map((base) => written - base)
    .filter((offset) => offset >= 0n && offset < USUAL_REACH);
  const pa = firstInMemory(machine, [mapped, ...offsets.map((offset) => fittedRam.start + offset)]);
  return pa === undefined ? undefined : { kind: 'virtual', written, pa };
}

/** Unshifted addresses are four pages apart, so a leaf that goes on from its neighbour is meant as it is. */
function continuesNeighbour(
  { memory }: MachineView,
  { pa, size, index, level, decoded }: EntryRead,
): boolean {
  const before = index > 0 ? level.decode(memory.read(pa - BigInt(size), size) ?? 0n) : undefined;
  return decoded.kind === 'leaf' && before?.kind === 'leaf' && before.pa + level.span === decoded.pa;
}

export function misplacedIn(machine: MachineView, entry: EntryRead): Misplaced | undefined {
  const { decoded, level, value } = entry;
  if (decoded.kind === 'absent' || level.codec.isSchematic) return undefined;
  const leadsToMemory = 'pa' in decoded && machine.memory.holds(decoded.pa, 1);
  // AArch64 ignores the top of a table descriptor or takes it for flags, so there the entry may even work.
  if (leadsToMemory && value >> 48n !== 0xffffn) return undefined;
  const high = asHighAddress(machine, level.codec.addressIn(value));
  if (high || decoded.kind === 'invalid' || leadsToMemory) return high;
  const unshifted = frameFieldOf(level).scale === 1 ? undefined : firstInMemory(machine, [value & ~mask(11)]);
  if (unshifted && level.codec.addressIn(value) !== unshifted && !continuesNeighbour(machine, entry))
    return { kind: 'unshifted', written: unshifted, pa: unshifted };
  return level.codec.isUncached?.(value)
    ? undefined
    : asLowAddress(machine, decoded.pa, decoded.kind === 'table');
}

export function misplacedRoot(machine: MachineView, tree: Tree): Misplaced | undefined {
  const { root } = tree;
  if (machine.memory.holds(root, 1) || tree.levels[0]?.codec.isSchematic) return undefined;
  const takesFrameNumber =
    (tree.registerValueFor(0x1000n) & mask(12)) === 1n && (tree.registerValueFor(0x2000n) & mask(13)) === 2n;
  const unshifted =
    takesFrameNumber && (root & mask(23)) === 0n ? firstInMemory(machine, [root >> 12n]) : undefined;
  if (unshifted) return { kind: 'unshifted', written: unshifted, pa: unshifted };
  return asHighAddress(machine, root) ?? asLowAddress(machine, root, true);
}
