import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { cpuSections, hexAfter, knownOnly } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { GuestProfile, GuestReading } from '../contract/guest-profile.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { gateOf, PAGE_FAULT } from './descriptor-tables.ts';
import { parseInstruction } from './disassembly.ts';
import { fromRegisterSection, REGISTER_MARKER } from './dumps.ts';
import { frameAt, incidentOf, likelyFrames } from './exception-frame.ts';
import { ERROR } from './faults.ts';
import { lookout } from './lookout.ts';
import { POWER_ON_PAT } from './memory-types.ts';
import { CR0 } from './registers.ts';
import { ALL_REGISTERS, TRAP_LOG } from './trap-log.ts';
import { tripleFault } from './triple-fault.ts';

const GENERAL = ['ax', 'bx', 'cx', 'dx', 'si', 'di', 'bp', 'sp'].flatMap((name) => [`e${name}`, `r${name}`]);
const NUMBERED = Array.from({ length: 8 }, (_, index) => `r${index + 8}`);

const KVM = 'info kvm';
const cpuProperty = (name: string) => `qom-get /machine/unattached/device[0] ${name}`;
const [PHYS_BITS, PAGES_1G] = [cpuProperty('phys-bits'), cpuProperty('pdpe1gb')];

function interpret({ cpus, monitor }: GuestReading): CpuStates {
  const sections = cpuSections(monitor.get(ALL_REGISTERS) ?? '', REGISTER_MARKER).map(fromRegisterSection);
  const physBits = Number.parseInt(monitor.get(PHYS_BITS) ?? '', 10);
  const hasKvm = /enabled/.test(monitor.get(KVM) ?? '');
  // Without KVM, QEMU walks 1 GiB pages whatever the CPU model claims.
  const lacks1g = hasKvm && /^false/.test(monitor.get(PAGES_1G) ?? '');
  return {
    cpus: cpus.map(({ cr0, cr2, cr3, cr4, efer, rip, eip, rsp, esp }, index) => ({
      ...knownOnly({ ip: rip ?? eip, sp: rsp ?? esp }),
      ...sections[index],
      ...knownOnly({ cr0: cr0 && BigInt.asUintN(32, cr0), cr2, cr3, cr4, efer }),
      pat: POWER_ON_PAT,
    })),
    assumed: cpus.map(() => ['pat']),
    options: {
      'phys-bits': physBits >= 32 && physBits <= 52 ? BigInt(physBits) : undefined,
      'pages-1g': lacks1g ? 'off' : undefined,
      pdptes: hasKvm ? undefined : 'qemu',
    },
    assumptions: [],
  };
}

function currentFault(machine: MachineView, entering: boolean): Incident | undefined {
  const [frame] = entering ? [frameAt(machine, 0)] : likelyFrames(machine);
  if (!frame) return undefined;
  const what = entering
    ? 'the guest has entered its page-fault handler'
    : 'the guest took a page fault before its handler was known, and has run on';
  const incident = incidentOf(machine, what, frame);
  if (!isSet(frame.code, ERROR.U)) return incident;
  return { ...incident, story: [...incident.story, 'cpl, ip and sp are shown as they were in user mode'] };
}

export const GUEST: GuestProfile = {
  targets: ['i386', 'i386:x86-64'],
  registers: ['cr0', 'cr2', 'cr3', 'cr4', 'efer', 'eflags'],
  general: ['eip', 'rip', ...GENERAL, ...NUMBERED],
  log: TRAP_LOG,
  monitorCommands: [ALL_REGISTERS, KVM, PHYS_BITS, PAGES_1G],
  interpret,
  traps: {
    resetVector: 0xffff_fff0n,
    faultAddress: 'cr2',
    faultHandler(machine) {
      const gate = isSet(machine.registers.get('cr0'), CR0.PE) ? gateOf(machine, PAGE_FAULT) : undefined;
      return gate && 'handler' in gate ? gate.handler : undefined;
    },
    lookout,
    currentFault,
    evidenceCommands(machine) {
      const { registers } = machine;
      const ip = registers.get('ip');
      // The monitor must not be sent to a device.
      return machine.peekVirtual(ip, 1) === undefined
        ? []
        : [`cpu ${registers.cpu}`, `x/1i ${hex(ip)}`, 'cpu 0'];
    },
    tripleFault(machine, { cpus, monitor }, evidence) {
      const { cpu } = machine.registers;
      const section = cpuSections(monitor.get(ALL_REGISTERS) ?? '', REGISTER_MARKER)[cpu] ?? '';
      return tripleFault(machine, {
        general: cpus[cpu] ?? {},
        instruction: parseInstruction(evidence),
        tss: hexAfter(section, /\bTR =\w+ +([\da-f]+)/),
        halted: section.includes('HLT=1'),
      });
    },
  },
};
