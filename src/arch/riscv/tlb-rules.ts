// RISC-V privileged specification, "Supervisor Memory-Management Fence Instruction". A write of satp flushes nothing.
import {
  EVERYTHING,
  type Execution,
  type FlushScope,
  type SiteKind,
  type TlbRules,
} from '../contract/tlb-rules.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { loaderOf } from './loaders.ts';
import { PRIVILEGE } from './registers.ts';

const [ECALL, SRET, MRET] = [0x73, 0x1020_0073, 0x3020_0073];
const [SFENCE_VMA, SINVAL_VMA, WITHOUT_SOURCES] = [0x1200_0073, 0x1600_0073, 0xfe00_7fff];
/** The SBI's extensions that fence for the kernel: the two legacy ones, and RFENCE. */
const SBI_FENCES = [6n, 7n, 0x5246_4e43n];
const loadsSatp = loaderOf('satp');

function siteAt(code: Buffer, at: number): SiteKind | undefined {
  if (((code[at] ?? 0) & 0x7f) !== ECALL) return undefined;
  const word = code.readUInt32LE(at);
  if (word === SRET || word === MRET) return 'return';
  if (word === ECALL || [SFENCE_VMA, SINVAL_VMA].includes(word & WITHOUT_SOURCES)) return 'invalidation';
  return loadsSatp?.(word) ? 'load' : undefined;
}

function flushOf({ code, registers }: Execution): FlushScope | undefined {
  const word = code.readUInt32LE(0);
  // Seeing the usual fence ahead saves a stop at it.
  if (loadsSatp?.(word)) return code.readUInt32LE(4) === SFENCE_VMA ? EVERYTHING : undefined;
  if (word === ECALL)
    return registers.priv === PRIVILEGE.s && SBI_FENCES.includes(registers.a7 ?? 0n)
      ? { ...EVERYTHING, isBroadcast: true }
      : undefined;
  const [va, asid] = [15, 20].map((shift) => {
    const number = (word >> shift) & 31;
    return number === 0 ? undefined : registers[INTEGER_REGISTERS[number] ?? ''];
  });
  return asid === undefined
    ? { va, reachesGlobal: true }
    : { va, asid: Number(asid & 0xffffn), reachesGlobal: false };
}

export const TLB_RULES: TlbRules = {
  registers: ['satp', 'priv', 'menvcfg'],
  alignment: 2,
  firmwareEnd: 0x1_0000n,
  fullFlush: 'sfence.vma',
  translation: ({ satp = 0n, menvcfg = 0n }) => ({
    roots: { satp },
    controls: { menvcfg, priv: PRIVILEGE.s },
  }),
  mode: ({ priv }) => (priv === PRIVILEGE.s ? 'kernel' : priv === 0n ? 'user' : 'firmware'),
  siteAt,
  flushOf,
};
