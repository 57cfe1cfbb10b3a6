import type { GuestProfile } from '../contract/guest-profile.ts';
import { stubNamesOf, systemRegisters } from './banks.ts';
import { GENERAL, stateRegisters } from './dumps.ts';
import { isHung } from './hang.ts';
import { loaderOf } from './loaders.ts';
import { TLB_RULES } from './tlb-rules.ts';
import { TRAP_LOG } from './trap-log.ts';
import { VECTORS } from './vectors.ts';

export const GUEST: GuestProfile = {
  targets: ['arm'],
  registers: ['cpsr', 'SCR', ...stubNamesOf()],
  general: GENERAL,
  log: TRAP_LOG,
  tlb: TLB_RULES,
  loaderOf,
  isHung,
  vectors: VECTORS,
  monitorCommands: [],
  properties: [],
  interpret: ({ cpus }) => ({
    cpus: cpus.map((cpu) => ({ vbar: 0n, ...systemRegisters(cpu), ...stateRegisters(cpu) })),
    assumptions: cpus.some((cpu) => systemRegisters(cpu).sctlr === undefined)
      ? ['this CPU shows no SCTLR; a Cortex-M has no MMU']
      : [],
  }),
};
