// Armv7-A ARM, B3.10, "TLB maintenance requirements". A write of a TTBR or of CONTEXTIDR flushes nothing.
import type { RegisterValues } from '../../core/registers.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import {
  EVERYTHING,
  type Execution,
  type FlushScope,
  type SiteKind,
  type TlbRules,
} from '../contract/tlb-rules.ts';
import { stubNamesOf } from './banks.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { modeIn } from './exceptions.ts';
import { loaderOf, swapped, systemWriteIn } from './loaders.ts';
import { lackingAccessFlag } from './paging.ts';
import { MODES } from './registers.ts';

const [ROOTS, CONTROLS] = [
  ['ttbr0', 'ttbr1', 'contextidr'],
  ['ttbcr', 'sctlr'],
];
const LOADERS = [...ROOTS, ...CONTROLS].map(loaderOf);
const TLBI = /^c8,c(\d+),(\d)$/;
/** CRm 3 reaches every CPU. In opc2, bit 2 only says "last level". */
const [SHAREABLE, BY_VA, BY_ASID, BY_VA_OF_ANY_ASID] = ['3', 1, 2, 3];

/** As masks and values: `movs pc, lr`, `subs pc, lr, #N`, `ldm …, pc}^`, `rfe` and `eret`. */
const ARM_RETURNS = [
  [0x0fff_ffff, 0x01b0_f00e],
  [0x0fff_f000, 0x025e_f000],
  [0x0e50_8000, 0x0850_8000],
  [0xfe50_ffff, 0xf810_0a00],
  [0x0fff_ffff, 0x0160_006e],
] as const;
/** `subs pc, lr, #N` and `rfe`. */
const THUMB_RETURNS = [
  [0xffff_ff00, 0xf3de_8f00],
  [0xfe50_ffff, 0xe810_c000],
] as const;

const isAmong = (patterns: readonly (readonly [number, number])[], word: number) =>
  patterns.some(([fixed, value]) => (word & fixed) >>> 0 === value);

function siteAt(code: Buffer, at: number): SiteKind | undefined {
  const word = code.readUInt32LE(at);
  const write = systemWriteIn(word);
  if (write)
    return TLBI.test(write.target)
      ? 'invalidation'
      : LOADERS.some((loads) => loads?.(word))
        ? 'load'
        : undefined;
  return (at % 4 === 0 && isAmong(ARM_RETURNS, word)) || isAmong(THUMB_RETURNS, swapped(word))
    ? 'return'
    : undefined;
}

function flushOf({ code, registers }: Execution): FlushScope | undefined {
  const write = systemWriteIn(code.readUInt32LE(0));
  const [, crm, opc2] = TLBI.exec(write?.target ?? '') ?? [];
  if (!write || !opc2) return undefined;
  const [operation, operand] = [Number(opc2) & 3, registers[INTEGER_REGISTERS[write.source] ?? '']];
  const isBroadcast = crm === SHAREABLE;
  if (operand === undefined) return { ...EVERYTHING, isBroadcast };
  return {
    va: operation === BY_VA || operation === BY_VA_OF_ANY_ASID ? operand & ~0xfffn : undefined,
    asid: operation === BY_VA || operation === BY_ASID ? Number(operand & 0xffn) : undefined,
    reachesGlobal: operation !== BY_ASID,
    isBroadcast,
  };
}

const picked = (names: readonly string[], registers: RegisterValues) =>
  knownOnly(Object.fromEntries(names.map((name) => [name, registers[name]])));

export const TLB_RULES: TlbRules = {
  registers: ['cpsr', 'SCR', ...stubNamesOf([...ROOTS, ...CONTROLS])],
  alignment: 2,
  firmwareEnd: 0n,
  fullFlush: 'tlbiall',
  translation: (registers) => ({
    roots: picked(stubNamesOf(ROOTS), registers),
    controls: { ...picked(['SCR', ...stubNamesOf(CONTROLS)], registers), cpsr: BigInt(MODES.svc) },
  }),
  mode({ cpsr = 0n }) {
    const mode = modeIn(cpsr);
    return mode === MODES.usr ? 'user' : mode === MODES.hyp || mode === MODES.mon ? 'firmware' : 'kernel';
  },
  siteAt,
  flushOf,
  flushesWholeGroups: true,
  mayCache: (value, level) => !lackingAccessFlag({ value, level }),
};
