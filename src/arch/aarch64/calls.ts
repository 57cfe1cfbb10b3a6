// Calls and frames: AAPCS64, "The Frame Pointer". The DWARF number of xN is N, and that of sp 31.
import type { Va } from '../../core/address.ts';
import { bit, hasAny, mask } from '../../core/bits.ts';
import type { CallingConvention, FrameStage, ReadWord } from '../contract/calling-convention.ts';

/** x0 to x30, and sp. */
export const INTEGER_REGISTERS = [...Array.from({ length: 31 }, (_, index) => `x${index}`), 'sp'];

const INSTRUCTIONS_AHEAD = 48;
const SIGNATURE = mask(63, 48);

const matches = (word: number, fixed: number, value: number) => (word & fixed) >>> 0 === value;
const isB = (word: number) => matches(word, 0xfc000000, 0x14000000);
const isBl = (word: number) => matches(word, 0xfc000000, 0x94000000);
/** These two take in the forms that authenticate. */
const isBlr = (word: number) => matches(word, 0xfefff000, 0xd63f0000);
const isRet = (word: number) => matches(word, 0xfffff000, 0xd65f0000);
const isBr = (word: number) => matches(word, 0xfefff000, 0xd61f0000);
/** `add x29, sp, #N`, of which `mov x29, sp` is a case. */
const setsFp = (word: number) => matches(word, 0xffc003ff, 0x910003fd);
/** x30 from the stack: as either half of an `ldp`, or by `ldr`. */
const loadsLink = (word: number) =>
  matches(word, 0xfe407fe0, 0xa8407be0) ||
  matches(word, 0xfe4003ff, 0xa84003fe) ||
  matches(word, 0xfec003ff, 0xf84003fe);
/** `udf`, `eret` and `brk`. */
const isDeadEnd = (word: number) =>
  word < 0x10000 || word === 0xd69f03e0 || matches(word, 0xffe0001f, 0xd4200000);
const offsetOf = (word: number) => BigInt((word << 6) >> 4);

/** By `add` or `sub` of an immediate, or by a pair that is pushed or popped. */
function movementOfSp(word: number): bigint {
  if (matches(word, 0xfec003e0, 0xa88003e0) || matches(word, 0xfec003e0, 0xa8c003e0))
    return BigInt(((word << 10) >> 25) * 8);
  if (!matches(word, 0xbf8003ff, 0x910003ff)) return 0n;
  const amount = BigInt(((word >> 10) & 0xfff) << (word & 0x400000 ? 12 : 0));
  return word & 0x40000000 ? -amount : amount;
}

/** Reads on from `ip`, which needs no symbol. A leaf has no frame at all. */
function stageAt(code: ReadWord, ip: Va): FrameStage | undefined {
  let depth = 0n;
  for (let at = ip, count = 0; count < INSTRUCTIONS_AHEAD; count++) {
    const word = Number(code(at, 4) ?? 0n);
    if (isDeadEnd(word) || isBr(word)) return undefined;
    if (loadsLink(word) || isBl(word) || isBlr(word)) return { isBuilt: true };
    if (isRet(word)) return { isBuilt: false, depth, isLeaving: true };
    // The record may lie anywhere in the frame, so the caller's sp cannot be told.
    if (setsFp(word)) return { isBuilt: false };
    depth += movementOfSp(word);
    at += isB(word) ? offsetOf(word) : 4n;
  }
  return undefined;
}

export const CONVENTION: CallingConvention = {
  wordSize: 8,
  names: INTEGER_REGISTERS.map((name) => [name]),
  ipNames: ['pc'],
  sp: 31,
  fp: 29,
  link: 30,
  preserved: Array.from({ length: 11 }, (_, index) => 19 + index),
  record: { fp: 0n, returnAddress: 8n },
  unsigned: (address) => (hasAny(address, bit(55)) ? address | SIGNATURE : address & ~SIGNATURE),
  callBefore(code, after) {
    const word = Number(code(after - 4n, 4) ?? 0n);
    if (isBl(word)) return BigInt.asUintN(64, after - 4n + offsetOf(word));
    return isBlr(word) ? 'indirect' : undefined;
  },
  stageAt,
};
