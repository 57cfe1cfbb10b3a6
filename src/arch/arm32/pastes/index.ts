import { isSet } from '../../../core/field.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import type { CpuStates } from '../../contract/cpu-states.ts';
import type { Incident } from '../../contract/incident.ts';
import type { MachineView } from '../../contract/machine-view.ts';
import type { Facts, PasteKit, ReportedTrap } from '../../contract/paste.ts';
import { assuming, USUAL_CONTROLS } from '../dumps.ts';
import { codeIn, FSR, tableFaultOf } from '../faults.ts';
import { TTBCR } from '../registers.ts';
import { TRAPS } from '../traps.ts';
import { LINUX_OOPS } from './linux-oops.ts';
import { GDB, OWN_MESSAGE } from './named.ts';
import { QEMU_LOG, QEMU_REGISTERS } from './qemu.ts';

function complete({ cpus = [{}], implied = {}, trap }: Facts, known: RegisterValues): CpuStates {
  const given = { ...known, ...cpus[0] };
  const fsr = given.dfsr || given.ifsr || 0n;
  const isLong = isSet(fsr, FSR.LPAE) || isSet(given.ttbcr ?? 0n, TTBCR.EAE);
  // DACR is asked for where it is the suspect.
  const { dacr, ...controls } = USUAL_CONTROLS;
  const needsDacr = !isLong && tableFaultOf(codeIn(fsr), false)?.name !== 'domain-fault';
  const usual = { ...controls, ...(isLong && { ttbcr: TTBCR.EAE.mask }), ...(needsDacr && { dacr }) };
  // A report of a trap that has no root has no walk that the controls would be needed for.
  const needsControls = given.ttbr0 !== undefined || (!trap && given.ip !== undefined);
  const guesses = Object.entries({ ...(needsControls && usual), ...(trap && { pl: 1n }), ...implied });
  return assuming(cpus, Object.fromEntries(guesses.filter(([name]) => given[name] === undefined)));
}

function incidentOf(machine: MachineView, trap: ReportedTrap | undefined): Incident | undefined {
  if (!trap) {
    const last = TRAPS.loop?.(machine) ?? TRAPS.lastTrap(machine);
    return machine.hasPartialMemory && last.access ? last : undefined;
  }
  const abort = TRAPS.lastTrap(machine, trap.kind === 'fetch' ? 'ifar' : 'dfar');
  return {
    ...abort,
    story: abort.story.map((line) => `${trap.source}, ${line.replace('last abort', 'abort')}`),
  };
}

export const PASTES: PasteKit = {
  readers: [QEMU_LOG, LINUX_OOPS, QEMU_REGISTERS, GDB, OWN_MESSAGE],
  // The names differ from board to board, and gdb stops at one that it does not know.
  registerCommands: () => ({ gdb: 'info all-registers' }),
  complete,
  incidentOf,
};
