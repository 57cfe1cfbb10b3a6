import { isSet } from '../../core/field.ts';
import { cpuSections, hexAfter, knownOnly } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { Evidence, GuestProfile, GuestReading } from '../contract/guest-profile.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { type CodeReader, instructionAt } from './code.ts';
import { DOUBLE_FAULT, GENERAL_PROTECTION, handlerOf, PAGE_FAULT } from './descriptor-tables.ts';
import { fromRegisterSection, REGISTER_MARKER } from './dumps.ts';
import { likelyFrames } from './exception-frame.ts';
import { enteredFor, pageFaultIn } from './handler-entry.ts';
import { isHung } from './hang.ts';
import { loaderOf } from './loaders.ts';
import { lookout } from './lookout.ts';
import { POWER_ON_PAT } from './memory-types.ts';
import { CR0 } from './registers.ts';
import { TLB_RULES } from './tlb-rules.ts';
import { ALL_REGISTERS, TRAP_LOG } from './trap-log.ts';
import { restingException } from './traps.ts';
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

const sectionOf = ({ registers }: MachineView, { monitor }: GuestReading) =>
  cpuSections(monitor.get(ALL_REGISTERS) ?? '', REGISTER_MARKER)[registers.cpu] ?? '';

function codeReader(machine: MachineView, { reading, decoder }: Evidence): CodeReader {
  const section = sectionOf(machine, reading);
  const baseOf = (segment: string) => hexAfter(section, new RegExp(`\\b${segment} =\\w+ +([\\da-f]+)`));
  return {
    decoder,
    general: {
      ...reading.cpus[machine.registers.cpu],
      ...knownOnly({ fs_base: baseOf('FS'), gs_base: baseOf('GS') }),
    },
    bits: section.includes(' CS64') ? 64 : section.includes(' CS32') ? 32 : 16,
  };
}

const protectedHandler = (machine: MachineView, vector: number) =>
  isSet(machine.registers.get('cr0'), CR0.PE) ? handlerOf(machine, vector) : undefined;

export const GUEST: GuestProfile = {
  targets: ['i386', 'i386:x86-64'],
  registers: ['cr0', 'cr2', 'cr3', 'cr4', 'efer', 'eflags'],
  general: ['eip', 'rip', ...GENERAL, ...NUMBERED],
  log: TRAP_LOG,
  tlb: TLB_RULES,
  loaderOf,
  isHung: (machine, reading) =>
    isHung(
      machine,
      reading.cpus[machine.registers.cpu]?.eflags,
      sectionOf(machine, reading).includes('HLT=1'),
    ),
  monitorCommands: [ALL_REGISTERS],
  properties: [KVM, PHYS_BITS, PAGES_1G],
  interpret,
  traps: {
    resetVector: 0xffff_fff0n,
    faultAddress: 'cr2',
    faultHandler: (machine) => protectedHandler(machine, PAGE_FAULT),
    otherHandlers: (machine) =>
      [GENERAL_PROTECTION, DOUBLE_FAULT].flatMap((vector) => protectedHandler(machine, vector) ?? []),
    lookout,
    entered: (machine, evidence, isNew) => enteredFor(machine, codeReader(machine, evidence), isNew),
    missedFault(machine) {
      const [frame] = likelyFrames(machine);
      const what =
        'the guest took a page fault before its handler was known, and has run on; judging by a frame on its stack';
      return frame && pageFaultIn(machine, what, frame);
    },
    restingException: (machine) =>
      isSet(machine.registers.get('cr0'), CR0.PE) && !machine.mmu.user
        ? restingException(machine)
        : undefined,
    tripleFault(machine, evidence) {
      const [section, reader] = [sectionOf(machine, evidence.reading), codeReader(machine, evidence)];
      return tripleFault(machine, {
        general: reader.general,
        instruction: instructionAt(machine, machine.registers.get('ip'), reader),
        tss: hexAfter(section, /\bTR =\w+ +([\da-f]+)/),
        halted: section.includes('HLT=1'),
      });
    },
  },
};
