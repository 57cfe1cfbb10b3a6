// Calls and frames: AAPCS, "The Frame Pointer". The DWARF number of rN is N.
import type { Va } from '../../core/address.ts';
import type { CallingConvention, ReadWord } from '../contract/calling-convention.ts';

/** r0 to r12, sp and lr. */
export const INTEGER_REGISTERS = [...Array.from({ length: 13 }, (_, index) => `r${index}`), 'sp', 'lr'];

const BX_LR = 0xe12f_ff1en;

/** `bl`, `blx` to Thumb code, and `blx` of a register. */
function armCall(code: ReadWord, after: Va): Va | 'indirect' | undefined {
  const word = after % 4n === 0n ? Number(code(after - 4n, 4) ?? 0n) : 0;
  const target = after + 4n + BigInt((word << 8) >> 6);
  if (word >>> 25 === 0x7d) return BigInt.asUintN(32, target + BigInt((word >> 23) & 2));
  if (((word >> 24) & 15) === 0xb) return BigInt.asUintN(32, target);
  return (word & 0x0fff_fff0) === 0x012f_ff30 ? 'indirect' : undefined;
}

function thumbCall(code: ReadWord, after: Va): Va | 'indirect' | undefined {
  const [first = 0, second = 0] = [4n, 2n].map((back) => Number(code(after - back, 2) ?? 0n));
  if ((first & 0xf800) !== 0xf000 || (second & 0xc000) !== 0xc000)
    return (second & 0xff87) === 0x4780 ? 'indirect' : undefined;
  const sign = (first >> 10) & 1;
  const [i1, i2] = [~((second >> 13) ^ sign) & 1, ~((second >> 11) ^ sign) & 1];
  const offset = (-sign << 24) | (i1 << 23) | (i2 << 22) | ((first & 0x3ff) << 12) | ((second & 0x7ff) << 1);
  return BigInt.asUintN(32, (second & 0x1000 ? after : after & ~3n) + BigInt(offset));
}

export const CONVENTION: CallingConvention = {
  wordSize: 4,
  names: INTEGER_REGISTERS.map((name) => [name]),
  ipNames: ['pc'],
  sp: 13,
  fp: 11,
  link: 14,
  preserved: [4, 5, 6, 7, 8, 9, 10, 11],
  record: { fp: 0n, returnAddress: 4n },
  // Bit 0 says that the caller is Thumb code.
  unsigned: (address) => address & ~1n,
  callBefore: (code, after) => armCall(code, after) ?? thumbCall(code, after),
  stageAt(code, ip, start) {
    if (code(ip, 4) === BX_LR) return { isBuilt: false, depth: 0n, isLeaving: true };
    return ip === start ? { isBuilt: false, depth: 0n } : undefined;
  },
};
