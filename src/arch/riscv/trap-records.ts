// RISC-V privileged specification 1.12: "Supervisor Cause Register" and "Machine Cause Register".
import type { AccessKind } from '../../core/access.ts';
import { MSTATUS } from './registers.ts';

/** The registers in which one mode's traps are recorded. */
export const SUPERVISOR = {
  cause: 'scause',
  address: 'stval',
  pc: 'sepc',
  vector: 'stvec',
  previous: MSTATUS.SPP,
};
export const MACHINE = {
  cause: 'mcause',
  address: 'mtval',
  pc: 'mepc',
  vector: 'mtvec',
  previous: MSTATUS.MPP,
};
export type TrapRecord = typeof SUPERVISOR;

type Kinds = Readonly<Record<string, AccessKind>>;
export const ACCESS_FAULTS: Kinds = { 1: 'fetch', 5: 'read', 7: 'write' };
export const GUEST_PAGE_FAULTS: Kinds = { 20: 'fetch', 21: 'read', 23: 'write' };
export const MEMORY_FAULTS: Kinds = {
  ...ACCESS_FAULTS,
  ...GUEST_PAGE_FAULTS,
  12: 'fetch',
  13: 'read',
  15: 'write',
};

/** The other traps that an instruction does not ask for. */
export const EXCEPTIONS: Readonly<Record<string, string>> = {
  0: 'misaligned jump',
  2: 'illegal instruction',
  4: 'misaligned load',
  6: 'misaligned store',
};
