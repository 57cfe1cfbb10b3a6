import type { AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';

const FAULTS = {
  'tlb-miss': { code: 1n, meaning: 'no TLB entry' },
  'protection-fault': { code: 2n, meaning: 'not allowed' },
  'page-fault': { code: 3n, meaning: 'unknown to the OS' },
};

export function explainCode(code: bigint): string {
  const [name, fault] = Object.entries(FAULTS).find(([, candidate]) => candidate.code === code) ?? [];
  return fault ? `${name}: ${fault.meaning}` : 'not a fault of this machine';
}

export function faultOf(name: keyof typeof FAULTS, causes: readonly Cause[], { va }: AccessRequest): Fault {
  return { name, ...FAULTS[name], causes, registers: { badva: va } };
}
