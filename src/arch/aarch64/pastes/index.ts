import { hex, listed } from '../../../core/format.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import type { CpuStates } from '../../contract/cpu-states.ts';
import type { Incident } from '../../contract/incident.ts';
import type { MachineView } from '../../contract/machine-view.ts';
import type { Facts, PasteKit, ReportedTrap } from '../../contract/paste.ts';
import { withUsualControls } from '../dumps.ts';
import { TRAPS } from '../traps.ts';
import { LINUX_OOPS } from './linux-oops.ts';
import { GDB, OWN_MESSAGE } from './named.ts';
import { QEMU_LOG, QEMU_REGISTERS } from './qemu.ts';

function complete({ cpus = [{}], implied = {}, trap }: Facts, known: RegisterValues): CpuStates {
  const names = Object.keys({ ...known, ...cpus[0] });
  const has = (prefix: string) => names.some((name) => name.startsWith(prefix));
  // A report of a trap that has no root has no walk that the controls would be needed for.
  const needsControls = !has('tcr') && implied.tcr_el1 === undefined && (has('ttbr') || (!trap && has('ip')));
  if (needsControls) return withUsualControls(cpus);
  const on = has('ttbr') && !has('sctlr') ? { [has('ttbr0_el2') ? 'sctlr_el2' : 'sctlr_el1']: 1n } : {};
  const guesses = Object.entries({ ...on, ...implied }).filter(([name]) => !names.includes(name));
  const values = guesses.map(([name, value]) => `${name} ${hex(value)}`);
  return {
    cpus: cpus.map((cpu) => ({ ...Object.fromEntries(guesses), ...cpu })),
    assumed: cpus.map(() => guesses.map(([name]) => name)),
    assumptions:
      values.length > 0 ? [`assumed ${listed(values)}, as the text implies; \`set\` corrects that`] : [],
  };
}

function incidentOf(machine: MachineView, trap: ReportedTrap | undefined): Incident | undefined {
  if (!trap) {
    const last = TRAPS.loop?.(machine) ?? TRAPS.lastTrap(machine);
    return machine.hasPartialMemory && last.access ? last : undefined;
  }
  const fault = TRAPS.lastTrap(
    machine,
    machine.registers.known('esr_el1') === undefined && machine.registers.known('esr_el2') !== undefined
      ? 'far_el2'
      : 'far_el1',
  );
  return {
    ...fault,
    story: fault.story.map((line) => `${trap.source}, ${line.replace('the last abort', 'the abort')}`),
  };
}

export const PASTES: PasteKit = {
  readers: [QEMU_LOG, LINUX_OOPS, QEMU_REGISTERS, GDB, OWN_MESSAGE],
  // QEMU 7.2 and QEMU 10 name SCTLR differently, and gdb stops at a name that it does not know.
  registerCommands: ({ registers }) => ({
    gdb: `info registers ${registers.get('el') === 2n ? 'HCR_EL2 SCTLR_EL2 TTBR0_EL2 TCR_EL2 MAIR_EL2' : 'TTBR0_EL1 TTBR1_EL1 TCR_EL1 MAIR_EL1'}`,
  }),
  complete,
  incidentOf,
};
