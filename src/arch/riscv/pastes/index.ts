import { hex } from '../../../core/format.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import type { CpuStates } from '../../contract/cpu-states.ts';
import type { Incident } from '../../contract/incident.ts';
import type { MachineView } from '../../contract/machine-view.ts';
import type { Facts, PasteKit, ReportedTrap } from '../../contract/paste.ts';
import { ASSUMED_FEATURES } from '../dumps.ts';
import { modeName, PRIVILEGE, type Xlen } from '../registers.ts';
import { EXCEPTIONS, MACHINE, SUPERVISOR } from '../trap-records.ts';
import { TRAPS } from '../traps.ts';
import { linuxOops } from './linux-oops.ts';
import { gdb, ownMessage } from './named.ts';
import { infoMem, qemuLog, qemuRegisters } from './qemu.ts';
import { VMPRINT } from './vmprint.ts';

function complete({ cpus = [{}], implied = {} }: Facts, known: RegisterValues): CpuStates {
  const { satp, priv } = { ...known, ...cpus[0] };
  // Without a root there is no walk that a privilege would be needed for.
  const guesses = { ...(satp === undefined ? {} : { priv: PRIVILEGE.s }), ...implied };
  const isNews = cpus[0]?.satp !== undefined;
  return {
    cpus: cpus.map((cpu) => ({ ...guesses, ...cpu })),
    assumed: cpus.map((cpu) => Object.keys(guesses).filter((name) => cpu[name] === undefined)),
    assumptions: [
      ...(isNews && priv === undefined
        ? [
            `the privilege is not recorded; assumed ${modeName(guesses.priv ?? PRIVILEGE.s)}. \`set priv\` corrects it`,
          ]
        : []),
      ...(isNews ? [ASSUMED_FEATURES] : []),
    ],
  };
}

function incidentOf(machine: MachineView, trap: ReportedTrap | undefined): Incident | undefined {
  const { registers } = machine;
  if (!trap) {
    const last = TRAPS.loop?.(machine) ?? TRAPS.lastTrap(machine);
    return machine.hasPartialMemory && last.access ? last : undefined;
  }
  const record = registers.known(SUPERVISOR.cause) === undefined ? MACHINE : SUPERVISOR;
  const fault = TRAPS.lastTrap(machine, record.address);
  if (fault.access)
    return {
      ...fault,
      story: fault.story.map((line) => `${trap.source}, ${line.replace('the last trap', 'the trap')}`),
    };
  const [cause, ip] = [registers.known(record.cause), registers.known(record.pc)];
  if (cause === undefined && trap.va !== undefined) {
    const story = [`${trap.source}, an access to ${hex(trap.va)} faulted`];
    return {
      headline: `fault at ${hex(trap.va)}`,
      story,
      access: { kind: 'read', va: trap.va },
      isKindGuessed: true,
    };
  }
  const name = EXCEPTIONS[String(cause)];
  const subject = ip === undefined ? 'the guest' : `the instruction at ${hex(ip)}`;
  return name
    ? { headline: name, story: [`${trap.source}, ${subject} took a trap that is no page fault: ${name}`] }
    : fault;
}

export function pastesOf(xlen: Xlen): PasteKit {
  return {
    readers: [
      qemuLog(xlen),
      linuxOops(xlen),
      ...(xlen === 64 ? [VMPRINT] : []),
      qemuRegisters(xlen),
      gdb(xlen),
      infoMem(xlen),
      ownMessage(xlen),
    ],
    registerCommands: () => ({ qemu: 'info registers', gdb: 'info registers satp mstatus priv' }),
    complete,
    incidentOf,
  };
}
