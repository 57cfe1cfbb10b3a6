import type { RegisterValues } from '../../core/registers.ts';
import { getWord } from '../../core/word.ts';
import { statusNotes } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader } from '../contract/dump-reader.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { PRIVILEGE, type Xlen } from './registers.ts';

export const EM_RISCV = 243;
export const CSRS = [
  'satp',
  'mstatus',
  'scause',
  'stval',
  'stvec',
  'sepc',
  'mcause',
  'mtval',
  'mepc',
  'mtvec',
  'medeleg',
];
const ASSUMED_PRIVILEGE = 'the privilege is not recorded; assumed S-mode. `set priv` corrects it';
export const ASSUMED_FEATURES =
  'PMP and menvcfg are not recorded; assumed that PMP allows everything, and that the hart has the extensions that its entries use';

function inSupervisorMode(cpus: readonly RegisterValues[]): CpuStates {
  return {
    cpus: cpus.map((cpu) => ({ ...cpu, priv: PRIVILEGE.s })),
    assumed: cpus.map(() => ['priv']),
    assumptions: [ASSUMED_PRIVILEGE, ASSUMED_FEATURES],
  };
}

export function dumpsOf(xlen: Xlen): DumpReader {
  const size = xlen === 64 ? 8 : 4;
  /** In `NT_PRSTATUS`: pc, then x1, x2 and so on. */
  const pcOffset = xlen === 64 ? 112 : 72;

  return {
    fromCore(core) {
      if (core.machine !== EM_RISCV || core.wide !== (xlen === 64)) return undefined;
      const cpus = statusNotes(core, pcOffset + 3 * size).map((note) => ({
        ip: getWord(note, pcOffset, size, 'little'),
        sp: getWord(note, pcOffset + 2 * size, size, 'little'),
      }));
      const general = statusNotes(core, pcOffset + 32 * size).map((note) =>
        Object.fromEntries(
          ['pc', ...INTEGER_REGISTERS.slice(1)].map((name, index) => [
            name,
            getWord(note, pcOffset + index * size, size, 'little'),
          ]),
        ),
      );
      return { ...inSupervisorMode(cpus), general };
    },
  };
}
