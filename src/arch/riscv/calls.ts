// Calls and frames: the RISC-V psABI, "Frame Pointer Convention". The DWARF number of xN is N.
import type { Va } from '../../core/address.ts';
import type { CallingConvention, FrameStage, ReadWord } from '../contract/calling-convention.ts';
import type { Xlen } from './registers.ts';

const numbered = (prefix: string, first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);

/** x0 to x31, as the stub names them. */
export const INTEGER_REGISTERS = [
  ...['zero', 'ra', 'sp', 'gp', 'tp'],
  ...numbered('t', 0, 2),
  ...['fp', 's1'],
  ...numbered('a', 0, 7),
  ...numbered('s', 2, 11),
  ...numbered('t', 3, 6),
];

const [RA, SP, FP] = [1, 2, 8];
const [LOAD, OP_IMM, AUIPC, OP, JALR, JAL] = [0x03, 0x13, 0x17, 0x33, 0x67, 0x6f];
/** sret, mret, ebreak and unimp. */
const DEAD_ENDS = [0x10200073, 0x30200073, 0x00100073, 0xc0001073];
const INSTRUCTIONS_AHEAD = 48;

/** Joins the scattered bits of an immediate. `places` says where each bit from `top` down belongs. */
function gather(word: number, top: number, places: readonly number[], signBit = 31): bigint {
  const value = places.reduce((sum, place, index) => sum | (((word >> (top - index)) & 1) << place), 0);
  return BigInt.asIntN(signBit + 1, BigInt(value));
}

const JAL_BITS = [20, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 11, 19, 18, 17, 16, 15, 14, 13, 12];
const jumpOffset = (word: number) => gather(word, 31, JAL_BITS, 20);
const shortJumpOffset = (half: number) => gather(half, 12, [11, 4, 9, 8, 10, 6, 7, 3, 2, 1, 5], 11);
const fieldsOf = (word: number) => ({
  opcode: word & 0x7f,
  rd: (word >> 7) & 31,
  rs1: (word >> 15) & 31,
  immediate: BigInt(word >> 20),
});

function callBefore(code: ReadWord, after: Va, xlen: Xlen): Va | 'indirect' | undefined {
  const [word, half] = [Number(code(after - 4n, 4) ?? 0n), Number(code(after - 2n, 2) ?? 0n)];
  const { opcode, rd, rs1, immediate } = fieldsOf(word);
  if (opcode === JAL && rd === RA) return BigInt.asUintN(xlen, after - 4n + jumpOffset(word));
  if (opcode === JALR && rd === RA) {
    const upper = Number(code(after - 8n, 4) ?? 0n);
    const isPair = fieldsOf(upper).opcode === AUIPC && fieldsOf(upper).rd === rs1;
    return isPair ? BigInt.asUintN(xlen, after - 8n + BigInt(upper & ~0xfff) + immediate) : 'indirect';
  }
  if (xlen === 32 && (half & 0xe003) === 0x2001)
    return BigInt.asUintN(32, after - 2n + shortJumpOffset(half));
  return (half & 0xf07f) === 0x9002 && half !== 0x9002 ? 'indirect' : undefined;
}

/** What an instruction does to the frame. `own` is what only a function with its frame built does. */
type Effect = { kind: 'move-sp' | 'set-fp' | 'jump'; by: bigint } | { kind: 'own' | 'return' | 'unknown' };

function effectOf(word: number): Effect | undefined {
  const { opcode, rd, rs1, immediate } = fieldsOf(word);
  const addsToSp = opcode === OP_IMM && (word & 0x7000) === 0 && rs1 === SP;
  if (addsToSp && (rd === SP || rd === FP)) return { kind: rd === SP ? 'move-sp' : 'set-fp', by: immediate };
  if (opcode === LOAD && (rd === FP || rd === RA) && rs1 === SP) return { kind: 'own' };
  if (DEAD_ENDS.includes(word) || (rd === SP && [LOAD, OP_IMM, OP].includes(opcode)))
    return { kind: 'unknown' };
  if (opcode === JAL) return rd === 0 ? { kind: 'jump', by: jumpOffset(word) } : { kind: 'own' };
  if (opcode === JALR) return { kind: rd !== 0 ? 'own' : rs1 === RA ? 'return' : 'unknown' };
  return undefined;
}

function effectOfCompressed(half: number, xlen: Xlen): Effect | undefined {
  if (half === 0) return { kind: 'unknown' };
  if (half === 0x8082) return { kind: 'return' };
  // c.addi4spn s0, c.addi sp and c.addi16sp.
  if ((half & 0xe01f) === 0) return { kind: 'set-fp', by: gather(half, 12, [5, 4, 9, 8, 7, 6, 2, 3]) };
  const withoutRd = ((half >> 5) & 0x80) | (half & 0x7f);
  if ((half & 0xef83) === 0x0101) return { kind: 'move-sp', by: gather(withoutRd, 7, [5, 4, 3, 2, 1, 0], 5) };
  if ((half & 0xef83) === 0x6101) return { kind: 'move-sp', by: gather(withoutRd, 7, [9, 4, 6, 8, 7, 5], 9) };
  if ((half & 0xe003) === 0xa001) return { kind: 'jump', by: shortJumpOffset(half) };
  const restores = [FP, RA].some((rd) => (half & 0xef83) === ((xlen === 64 ? 0x6002 : 0x4002) | (rd << 7)));
  const calls = (half & 0xf07f) === 0x9002 || (xlen === 32 && (half & 0xe003) === 0x2001);
  if (restores || calls) return { kind: 'own' };
  // c.jr, or c.mv or c.add into sp.
  return (half & 0xf07f) === 0x8002 || (half & 0xef83) === 0x8102 ? { kind: 'unknown' } : undefined;
}

/** Reads on from `ip`, which needs no symbol: a frame that is yet to be built, or is not taken down before the return, is not there. */
function stageAt(code: ReadWord, ip: Va, xlen: Xlen): FrameStage | undefined {
  let depth = 0n;
  for (let at = ip, count = 0; count < INSTRUCTIONS_AHEAD; count++) {
    const half = Number(code(at, 2) ?? 0n);
    const isLong = (half & 3) === 3;
    const effect = isLong ? effectOf(Number(code(at, 4) ?? 0n)) : effectOfCompressed(half, xlen);
    if (effect?.kind === 'unknown') return undefined;
    if (effect?.kind === 'own') return { isBuilt: true };
    if (effect?.kind === 'return') return { isBuilt: false, depth, isLeaving: true };
    if (effect?.kind === 'set-fp') return { isBuilt: false, depth: depth + effect.by };
    if (effect?.kind === 'move-sp') depth += effect.by;
    at += effect?.kind === 'jump' ? effect.by : isLong ? 4n : 2n;
  }
  return undefined;
}

export function conventionOf(xlen: Xlen): CallingConvention {
  const word = BigInt(xlen / 8);
  return {
    wordSize: xlen === 64 ? 8 : 4,
    names: INTEGER_REGISTERS.map((name) => [name]),
    ipNames: ['pc'],
    sp: SP,
    fp: FP,
    link: RA,
    preserved: [FP, 9, ...Array.from({ length: 10 }, (_, index) => 18 + index)],
    record: { fp: -2n * word, returnAddress: -word, sp: 0n },
    // gcc's leaves.
    hasShortRecords: true,
    callBefore: (code, after) => callBefore(code, after, xlen),
    stageAt: (code, ip) => stageAt(code, ip, xlen),
  };
}
