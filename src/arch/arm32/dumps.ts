import { hex, listed } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { knownOnly, statusNotes } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader } from '../contract/dump-reader.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { levelIn } from './exceptions.ts';
import { SCTLR } from './registers.ts';

export const EM_ARM = 40;
export const GENERAL = [...INTEGER_REGISTERS, 'pc'];
/** In `NT_PRSTATUS`, where CPSR follows the general registers. */
const NOTE = { r0: 72, size: 148 };

export const ALL_CLIENTS = 0x5555_5555n;
export const USUAL_CONTROLS = { sctlr: SCTLR.M.mask, ttbcr: 0n, dacr: ALL_CLIENTS };

/** The machine's registers among the general ones. */
export function stateRegisters({ pc, sp, lr, cpsr }: Partial<RegisterValues>): RegisterValues {
  return knownOnly({ ip: pc, sp, lr, cpsr, pl: cpsr === undefined ? undefined : levelIn(cpsr) });
}

export function assuming(cpus: readonly RegisterValues[], guesses: RegisterValues): CpuStates {
  const values = Object.entries(guesses).map(([name, value]) => `${name} ${hex(value)}`);
  return {
    cpus: cpus.map((cpu) => ({ ...guesses, ...cpu })),
    assumed: cpus.map(() => Object.keys(guesses)),
    assumptions:
      values.length > 0
        ? [`assumed ${listed(values)}, which the source does not give; \`set\` corrects that`]
        : [],
  };
}

export const DUMPS: DumpReader = {
  fromCore(core) {
    if (core.machine !== EM_ARM) return undefined;
    const general = statusNotes(core, NOTE.size).map((note) =>
      Object.fromEntries(
        [...GENERAL, 'cpsr'].map((name, index) => [name, BigInt(note.getUint32(NOTE.r0 + 4 * index, true))]),
      ),
    );
    return { ...assuming(general.map(stateRegisters), USUAL_CONTROLS), general };
  },
};
