import { hex, listed } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { knownOnly, statusNotes } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader } from '../contract/dump-reader.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { HCR, SCTLR } from './registers.ts';

export const EM_AARCH64 = 183;
const GENERAL = [...INTEGER_REGISTERS, 'pc'];
/** In `NT_PRSTATUS`. */
const NOTE = { x0: 112, sp: 360, pc: 368, pstate: 376, size: 384 };
/** 48-bit halves, the 4 KiB granule and 48 physical bits. */
const USUAL_TCR = 0x5_8010_0010n;
/** The same for the one range of EL2 without VHE. */
const USUAL_SINGLE_TCR = 0x8085_0010n;
const FEATURES = 'the ID registers are not recorded; the CPU is taken to have the features that TCR turns on';

export const levelOf = (pstate = 4n) => (pstate >> 2n) & 3n;
export const panOf = (pstate: bigint) => (pstate >> 22n) & 1n;

/** At EL3, what is shown is EL1's translation. */
export function stateRegisters(pstate: bigint | undefined): RegisterValues {
  const level = levelOf(pstate);
  const pan = pstate === undefined ? undefined : panOf(pstate);
  return knownOnly(level === 3n ? { el: 1n, upper_el: level, pan } : { el: level, pan });
}

function usualControls(level: bigint, hasHost: boolean): RegisterValues {
  const on = SCTLR.M.mask;
  if (hasHost && level % 2n === 0n)
    return { tcr_el2: USUAL_TCR, sctlr_el2: on, hcr_el2: HCR.E2H.mask | HCR.TGE.mask };
  const ofEl1 = { tcr_el1: USUAL_TCR, sctlr_el1: on };
  return level === 2n ? { tcr_el2: USUAL_SINGLE_TCR, sctlr_el2: on, hcr_el2: 0n } : ofEl1;
}

export function withUsualControls(cpus: readonly RegisterValues[]): CpuStates {
  const atEl2 = cpus.filter(({ el }) => el === 2n);
  // Only with VHE does EL2 have a high half to run in.
  const hasHost = atEl2.some(({ ip = 0n }) => ip >> 55n !== 0n);
  const controls = cpus.map(({ el = 1n }) => usualControls(el, hasHost));
  const tcrs = controls.flatMap((values) =>
    Object.entries(values).flatMap(([name, value]) =>
      name.startsWith('tcr') ? `${name} ${hex(value)}` : [],
    ),
  );
  const regime = hasHost
    ? 'EL2 runs in the high half, so assumed VHE (E2H and TGE set)'
    : 'EL2 runs at a low address, so assumed no VHE (E2H clear)';
  return {
    cpus: cpus.map((given, cpu) => ({ ...controls[cpu], ...given })),
    assumed: controls.map((values, cpu) =>
      Object.keys(values).filter((name) => cpus[cpu]?.[name] === undefined),
    ),
    assumptions: [
      `TCR and SCTLR are not recorded; assumed the MMU on and ${listed([...new Set(tcrs)])} (48 bits, 4 KiB granule). \`set\` corrects them`,
      ...(atEl2.length > 0 ? [`HCR_EL2 is not recorded; ${regime}. \`set hcr_el2\` corrects it`] : []),
      FEATURES,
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
      return knownOnly({ ip, sp, ...stateRegisters(pstate) });
    });
    const general = statusNotes(core, NOTE.size).map((note) =>
      Object.fromEntries(GENERAL.map((name, index) => [name, note.getBigUint64(NOTE.x0 + 8 * index, true)])),
    );
    return { ...withUsualControls(cpus), general };
  },
};
