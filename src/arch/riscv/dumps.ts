import { getWord } from '../../core/word.ts';
import { cpuSections, hexAfter, knownOnly, statusNotes } from '../common/reading-dumps.ts';
import type { DumpReader } from '../contract/dump-reader.ts';
import { PRIVILEGE, type Xlen } from './registers.ts';

const EM_RISCV = 243;
export const CSRS = ['satp', 'mstatus', 'scause', 'stval', 'stvec'];
const ASSUMED_PRIVILEGE = 'the privilege is not recorded; assumed S-mode. `set priv` corrects it';

export function dumpsOf(xlen: Xlen): DumpReader {
  const size = xlen === 64 ? 8 : 4;
  /** In `NT_PRSTATUS`: pc, then x1, x2 and so on. */
  const pcOffset = xlen === 64 ? 112 : 72;
  const number = (text: string, name: string) =>
    hexAfter(text, new RegExp(`(?:^|\\s)${name} +([\\da-f]{${size * 2}})\\b`));
  return {
    fromCore(core) {
      if (core.machine !== EM_RISCV || core.wide !== (xlen === 64)) return undefined;
      const cpus = statusNotes(core, pcOffset + 3 * size).map((note) => ({
        ip: getWord(note, pcOffset, size, 'little'),
        sp: getWord(note, pcOffset + 2 * size, size, 'little'),
        priv: PRIVILEGE.s,
      }));
      return { cpus, assumptions: [ASSUMED_PRIVILEGE] };
    },
    fromRegisterText(text) {
      const cpus = cpuSections(text, new RegExp(`\\bsatp +[\\da-f]{${size * 2}}\\b`)).map((section) =>
        knownOnly({
          ...Object.fromEntries(CSRS.map((name) => [name, number(section, name)])),
          ip: number(section, 'pc'),
          sp: number(section, 'x2/sp'),
          priv: PRIVILEGE.s,
        }),
      );
      return cpus.length > 0 ? { cpus, assumptions: [ASSUMED_PRIVILEGE] } : undefined;
    },
  };
}
