// Calls and frames: the System V psABIs for i386 and AMD64, "DWARF Register Number Mapping".
import type { Va } from '../../core/address.ts';
import { isSet } from '../../core/field.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { CallingConvention, FrameStage, ReadWord } from '../contract/calling-convention.ts';
import { EFER } from './registers.ts';

const [CALL, GROUP_5, PUSH_BP, RET, REX_W] = [0xe8n, 0xffn, 0x55n, 0xc3n, 0x48n];
/** Both encodings of `mov bp, sp`. */
const MOV_BP_SP = [0xe589n, 0xec8bn];
const ENDBR = [0xfa1e0ff3n, 0xfb1e0ff3n];
/** gcc moves other instructions in between the push and the move. */
const LONGEST_PROLOGUE = 32n;

/** Of `FF /2`, from its ModRM and SIB bytes. */
function indirectLength(modrm: number, sib: number): number {
  const [mod, rm] = [modrm >> 6, modrm & 7];
  if (mod === 3) return 2;
  const isAbsolute = mod === 0 && (rm === 4 ? sib & 7 : rm) === 5;
  return 2 + Number(rm === 4) + (mod === 1 ? 1 : mod === 2 || isAbsolute ? 4 : 0);
}

function callBefore(code: ReadWord, after: Va, bits: number): Va | 'indirect' | undefined {
  const distance = code(after - 5n, 1) === CALL ? code(after - 4n, 4) : undefined;
  if (distance !== undefined) return BigInt.asUintN(bits, after + BigInt.asIntN(32, distance));
  const isCall = (length: number) => {
    const at = after - BigInt(length);
    if (code(at, 1) !== GROUP_5) return false;
    const modrm = Number(code(at + 1n, 1) ?? 0n);
    return ((modrm >> 3) & 7) === 2 && indirectLength(modrm, Number(code(at + 2n, 1) ?? 0n)) === length;
  };
  return [2, 3, 4, 6, 7].some(isCall) ? 'indirect' : undefined;
}

function stageAt(code: ReadWord, ip: Va, start: Va | undefined, word: bigint): FrameStage | undefined {
  const movesAt = (va: Va) => MOV_BP_SP.includes(code(va, 2) ?? 0n);
  const marksEntry = (va: Va) => ENDBR.includes(code(va, 4) ?? 0n);
  const first = code(ip, 1);
  if (ip === start || first === RET || marksEntry(ip)) return { isBuilt: false, depth: word };
  if (first === PUSH_BP) return { isBuilt: false, depth: word };
  if (movesAt(word === 8n && first === REX_W ? ip + 1n : ip)) return { isBuilt: false, depth: 2n * word };
  if (start === undefined) return undefined;
  const entry = marksEntry(start) ? start + 4n : start;
  if (code(entry, 1) !== PUSH_BP) return undefined;
  for (let at = entry + 1n; at < entry + LONGEST_PROLOGUE; at++)
    if (movesAt(at)) return at < ip ? { isBuilt: true } : { isBuilt: false, depth: 2n * word };
  return undefined;
}

function convention(wordSize: 4 | 8) {
  const word = BigInt(wordSize);
  return {
    wordSize,
    record: { fp: 0n, returnAddress: word, sp: 2n * word },
    callBefore: (code, after) => callBefore(code, after, wordSize * 8),
    stageAt: (code, ip, start) => stageAt(code, ip, start, word),
  } satisfies Partial<CallingConvention>;
}

const bothNames = (name: string) => [`r${name}`, `e${name}`];

const NARROW: CallingConvention = {
  ...convention(4),
  names: ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'].map(bothNames),
  ipNames: bothNames('ip'),
  sp: 4,
  fp: 5,
  preserved: [3, 5, 6, 7],
};

const WIDE: CallingConvention = {
  ...convention(8),
  names: [
    ...['ax', 'dx', 'cx', 'bx', 'si', 'di', 'bp', 'sp'].map(bothNames),
    ...Array.from({ length: 8 }, (_, index) => [`r${index + 8}`]),
  ],
  ipNames: bothNames('ip'),
  sp: 7,
  fp: 6,
  preserved: [3, 6, 12, 13, 14, 15],
};

/** qemu-system-x86_64 gives a 32-bit guest's registers their long names, so EFER decides where it is known. */
export function callingConvention({ efer, rip }: RegisterValues): CallingConvention {
  return rip !== undefined && (efer === undefined || isSet(efer, EFER.LMA)) ? WIDE : NARROW;
}
