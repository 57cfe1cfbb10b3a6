// A TLB entry, as the four registers that it moves through. A page table entry is an EntryLo value.
//
//  EntryHi      31:13 VPN2   7:0 ASID
//  PageMask     28:13 Mask
//  EntryLo0, 1  25:6 PFN   5:3 C   2 D   1 V   0 G
import type { Pa, Va } from '../../core/address.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex, padHex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { EXECUTE, READ, USER, WRITE } from '../../core/rights.ts';
import type { TlbTag } from '../../core/tlb.ts';
import type { Mapping } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { ENTRY_HI, ENTRY_LO, PAGE_MASK } from './registers.ts';

const { PFN, C, D, V, G } = ENTRY_LO;
const STORED = PFN.mask | C.mask | D.mask | V.mask;
const KUSEG_END = 0x8000_0000n;

/** A TLB entry: an even page and the odd one after it. `va` and `size` cover both. */
export interface Pair extends TlbTag {
  /** EntryLo0 and EntryLo1, without G, which belongs to the pair. */
  readonly halves: readonly [bigint, bigint];
  /** The page table entries that the refill handler made it from. */
  readonly sources: readonly Word[];
}

/** The four registers that tlbr and tlbwi move an entry through. */
export interface PairRegisters {
  readonly entryhi: bigint;
  readonly entrylo0: bigint;
  readonly entrylo1: bigint;
  readonly pagemask: bigint;
}

export function pairRegisters(get: (name: string) => bigint): PairRegisters {
  return {
    entryhi: get('entryhi'),
    entrylo0: get('entrylo0'),
    entrylo1: get('entrylo1'),
    pagemask: get('pagemask'),
  };
}

/** The largest page that the mask spells out in full. The manual leaves a mask with holes undefined. */
function pairSize(pagemask: bigint): bigint {
  let size = 0x2000n;
  while ((pagemask & PAGE_MASK.mask & (3n * size)) === 3n * size) size *= 4n;
  return size;
}

export function checkPageMask(pagemask: bigint): void {
  if (pagemask === ((pairSize(pagemask) - 1n) & PAGE_MASK.mask)) return;
  const hint = 'use 0 (4K), 0x6000 (16K), 0x1e000 (64K), 0x7e000 (256K), and so on up to 0x1fffe000 (256M)';
  throw new InputError(`${hex(pagemask)} is not a valid PageMask`, hint);
}

export function pairOf(
  { entryhi, entrylo0, entrylo1, pagemask }: PairRegisters,
  sources: readonly Word[] = [],
): Pair {
  const size = pairSize(pagemask);
  const asid = Number(getField(entryhi, ENTRY_HI.ASID));
  const global = isSet(entrylo0 & entrylo1, G);
  return { va: entryhi & -size, size, asid, global, halves: [entrylo0 & STORED, entrylo1 & STORED], sources };
}

export function registersOf({ va, size, asid, global, halves }: Pair): PairRegisters {
  const g = global ? G.mask : 0n;
  return {
    entryhi: va | BigInt(asid),
    entrylo0: halves[0] | g,
    entrylo1: halves[1] | g,
    pagemask: (size - 1n) & PAGE_MASK.mask,
  };
}

export function sideOf({ size }: Pair, va: Va): 0 | 1 {
  return va & (size / 2n) ? 1 : 0;
}

export function frameOf(entryLo: bigint): Pa {
  return getField(entryLo, PFN) << 12n;
}

export function frameBits(frame: Pa): bigint {
  return frame >> 6n;
}

/** The page that an EntryLo value maps at `va`, if it is valid. There is no bit against executing. */
export function pageOf(entryLo: bigint, va: Va, size: bigint): Mapping | undefined {
  if (!isSet(entryLo, V)) return undefined;
  const rights = READ | EXECUTE | (isSet(entryLo, D) ? WRITE : 0) | (va < KUSEG_END ? USER : 0);
  return { va: va & -size, pa: frameOf(entryLo) & -size, size, rights };
}

export function halfOf(pair: Pair, side: 0 | 1): Mapping | undefined {
  const size = pair.size / 2n;
  return pageOf(pair.halves[side], pair.va + BigInt(side) * size, size);
}

/** `00345000 VD`. */
export function halfText(entryLo: bigint): string {
  return `${padHex(frameOf(entryLo))} ${isSet(entryLo, V) ? 'V' : '-'}${isSet(entryLo, D) ? 'D' : '-'}`;
}
