// The addresses that one in an entry or a root may have been meant for.
import type { Machine } from '../../arch/machine.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { counted, hex } from '../../core/format.ts';

export interface Meant {
  readonly pa: Pa;
  /** Follows "holds". */
  readonly text: string;
}

/** Where 32-bit kernels put the start of RAM. */
const USUAL_OFFSETS = [0xc000_0000n, 0x8000_0000n, 0xf000_0000n, 0xe000_0000n];
/** Those of a frame number, of RISC-V's field for it, and of the difference; then those of a miscounted bit field. */
const SHIFTS = [12, 10, 2, 1, 3, 4, 5, 6, 7, 8, 9, 11];

/** Those that lie in memory, the likeliest first. Whoever asks has to find evidence for one. */
export function meantAddresses({ memory, fittedRam }: Machine, written: bigint): Meant[] {
  const ramStart =
    fittedRam.start ||
    (memory.backing.ranges.findLast(({ start }) => start <= 0x8000_0000n && start >= 0x4000_0000n)?.start ??
      0n);
  const low = written & mask(31);
  const as = (text: (pa: string) => string) => (pa: bigint) => ({ pa, text: text(hex(pa)) });
  const isExtended = (written >> 31n) & 1n && /^1+$/.test((written >> 31n).toString(2)) && written >> 32n;
  const offsets = [mask(29), mask(31), mask(37)].map((bits) => written & bits);
  const virtual = written >> 32n ? offsets : USUAL_OFFSETS.map((offset) => written - offset);
  const guesses = [
    ...(isExtended ? [low] : []).map(
      as((pa) => `${pa} sign-extended, as a cast through a signed 32-bit type leaves it`),
    ),
    ...[...virtual, ...virtual.map((offset) => offset + ramStart)].map(
      as((pa) => `a virtual address, where the physical one, ${pa}, belongs`),
    ),
    ...(written >> 32n ? [] : USUAL_OFFSETS.map((offset) => (low + offset) & mask(31))).map(
      as((pa) => `${pa} less the kernel's offset, which was taken off an address that was physical already`),
    ),
    ...[written + (1n << 32n), written + (2n << 32n)].map(as((pa) => `${pa} cut to 32 bits`)),
    ...SHIFTS.flatMap((count) => [
      ...(written & mask(count + 11) ? [] : [written >> BigInt(count)]).map(
        as((pa) => `${pa} shifted ${counted(count, 'bit')} too far to the left`),
      ),
      as((pa) => `${pa} shifted ${counted(count, 'bit')} too far to the right`)(written << BigInt(count)),
    ]),
  ];
  const seen = new Set([written]);
  return guesses.filter(
    ({ pa }) => pa > 0n && pa % 4096n === 0n && !seen.has(pa) && seen.add(pa) && memory.holds(pa, 1),
  );
}

/** An entry with its flags kept and another address. Undefined if it cannot hold that. */
export function reframed({ mmu }: Machine, { value, decoded }: EntryRead, pa: Pa): bigint | undefined {
  const { encoding } = mmu.display;
  const frame = encoding.frameBits(pa, value);
  // Where the entry is rejected, its upper bits are what has spilled out of the address.
  const flags =
    decoded.kind === 'leaf' && decoded.pa >> 40n === 0n
      ? value ^ (encoding.frameBits(decoded.pa, value) ?? 0n)
      : value & ((encoding.frameBits(4096n, 0n) ?? 0n) - 1n);
  return frame === undefined ? undefined : frame | flags;
}
