// Arm ARM, "TLB maintenance instructions", for the EL1&0 regime. A write of a TTBR flushes nothing.
import { knownOnly } from '../common/reading-dumps.ts';
import {
  EVERYTHING,
  type Execution,
  type FlushScope,
  type SiteKind,
  type TlbRules,
} from '../contract/tlb-rules.ts';
import { loaderOf } from './loaders.ts';

const [ERET, TLBI, TLBI_MASK] = [0xd69f_03e0, 0xd508_8000, 0xfff8_e000];
/** CRm: outer shareable, inner shareable, and this CPU alone. The others are for ranges. */
const [OUTER, INNER, LOCAL] = [1, 3, 7];
/** op2, where bit 2 only says "last level". */
const [BY_VA, BY_ASID, BY_VA_OF_ANY_ASID] = [1, 2, 3];
const [EL1H, TCR_AS, AF] = [5n, 1n << 36n, 1n << 10n];
const LOADERS = ['ttbr0', 'ttbr1', 'tcr', 'sctlr'].map(loaderOf);

const isTlbi = (word: number) => (word & TLBI_MASK) >>> 0 === TLBI;

function siteAt(code: Buffer, at: number): SiteKind | undefined {
  const word = code.readUInt32LE(at);
  if (word === ERET) return 'return';
  if (isTlbi(word)) return 'invalidation';
  return LOADERS.some((loads) => loads?.(word)) ? 'load' : undefined;
}

function flushOf({ code, registers }: Execution): FlushScope | undefined {
  const word = code.readUInt32LE(0);
  if (!isTlbi(word)) return undefined;
  const [op1, crm, operation] = [(word >> 16) & 7, (word >> 8) & 15, (word >> 5) & 3];
  if (op1 !== 0 || ![OUTER, INNER, LOCAL].includes(crm)) return { ...EVERYTHING, isBroadcast: true };
  const operand = registers[`x${word & 31}`] ?? 0n;
  const va = BigInt.asUintN(64, BigInt.asIntN(44, operand) << 12n);
  const asid = Number(operand >> 48n) & ((registers.TCR_EL1 ?? 0n) & TCR_AS ? 0xffff : 0xff);
  return {
    va: operation === BY_VA || operation === BY_VA_OF_ANY_ASID ? va : undefined,
    asid: operation === BY_VA || operation === BY_ASID ? asid : undefined,
    reachesGlobal: operation !== BY_ASID,
    isBroadcast: crm !== LOCAL,
  };
}

export const TLB_RULES: TlbRules = {
  registers: ['cpsr', 'TTBR0_EL1', 'TTBR1_EL1', 'TCR_EL1', 'SCTLR_EL1', 'SCTLR'],
  alignment: 4,
  firmwareEnd: 0n,
  fullFlush: 'tlbi vmalle1',
  translation: ({ TTBR0_EL1, TTBR1_EL1, TCR_EL1, SCTLR_EL1, SCTLR }) => ({
    roots: knownOnly({ TTBR0_EL1, TTBR1_EL1 }),
    controls: knownOnly({ TCR_EL1, SCTLR_EL1, SCTLR, cpsr: EL1H }),
  }),
  mode: ({ cpsr = 0n }) => (['user', 'kernel'] as const)[Number(cpsr >> 2n) & 3] ?? 'firmware',
  siteAt,
  flushOf,
  mayCache: (entry) => (entry & AF) !== 0n,
};
