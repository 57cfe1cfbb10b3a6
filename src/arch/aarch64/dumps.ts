import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { cpuSections, hexAfter, knownOnly, statusNotes } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader } from '../contract/dump-reader.ts';
import { SCTLR } from './registers.ts';

const EM_AARCH64 = 183;
/** In `NT_PRSTATUS`, after x0 to x30. */
const NOTE = { sp: 360, pc: 368, pstate: 376, size: 384 };
/** 48-bit halves, the 4 KiB granule and 48 physical bits. */
const USUAL_TCR = 0x5_8010_0010n;

export const levelOf = (pstate = 4n) => (pstate >> 2n) & 3n;
/** Above EL1, what is shown is EL1's translation. */
export function levelRegisters(pstate: bigint | undefined): RegisterValues {
  const level = levelOf(pstate);
  return level > 1n ? { el: 1n, upper_el: level } : { el: level };
}

function withUsualControls(cpus: readonly { ip?: bigint; sp?: bigint; pstate?: bigint }[]): CpuStates {
  return {
    cpus: cpus.map(({ ip, sp, pstate }) =>
      knownOnly({ ip, sp, ...levelRegisters(pstate), tcr_el1: USUAL_TCR, sctlr_el1: SCTLR.M.mask }),
    ),
    assumed: cpus.map(() => ['tcr_el1', 'sctlr_el1']),
    assumptions: [
      `TCR and SCTLR are not recorded; assumed the MMU on and tcr_el1 ${hex(USUAL_TCR)} (48 bits, 4 KiB granule). \`set\` corrects them`,
    ],
  };
}

export const DUMPS: DumpReader = {
  fromCore(core) {
    if (core.machine !== EM_AARCH64) return undefined;
    const cpus = statusNotes(core, NOTE.size).map((note) => {
      const [ip, sp, pstate] = [NOTE.pc, NOTE.sp, NOTE.pstate].map((offset) =>
        note.getBigUint64(offset, true),
      );
      return { ip, sp, pstate };
    });
    return withUsualControls(cpus);
  },
  fromRegisterText(text) {
    const cpus = cpuSections(text, /\bPSTATE=[\da-f]/).map((section) => {
      const [ip, sp, pstate] = ['PC', 'SP', 'PSTATE'].map((name) =>
        hexAfter(section, new RegExp(`\\b${name}=([\\da-f]{1,16})\\b`)),
      );
      return { ip, sp, pstate };
    });
    return cpus.length > 0 ? withUsualControls(cpus) : undefined;
  },
};
