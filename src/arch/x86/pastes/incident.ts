// The trouble that a paste shows. Most give CR2, and few the error code.
import type { AccessKind } from '../../../core/access.ts';
import type { Va } from '../../../core/address.ts';
import { fits } from '../../../core/bits.ts';
import { hex } from '../../../core/format.ts';
import type { Incident } from '../../contract/incident.ts';
import type { MachineView } from '../../contract/machine-view.ts';
import type { ReportedTrap } from '../../contract/paste.ts';
import { roleInDelivery } from '../delivery.ts';
import { AS_KERNEL, GENERAL_PROTECTION, hasFirmwareIdt, PAGE_FAULT } from '../descriptor-tables.ts';
import { exceptionName, explainSelectorCode, pushesSelector, refusalOfPaging } from '../exceptions.ts';
import { pageFaultIncident } from '../faults.ts';

/** With entries missing, an access may yet turn out to fault. */
const mayFault = (machine: MachineView, kind: AccessKind, va: Va) =>
  machine.registers.isUnknown('cr3') ||
  !fits(va, machine.mmu.vaBits) ||
  machine.rehearseAfresh(kind, va).ending.outcome !== 'ok';

function otherException(
  { registers }: MachineView,
  { source, vector = 0, code, ip }: ReportedTrap,
): Incident {
  const name = exceptionName(vector);
  const refusal = code === 0n ? refusalOfPaging(registers.allKnown()) : undefined;
  const meaning =
    code !== undefined && pushesSelector(vector)
      ? `, with code ${hex(code)}: ${refusal ?? explainSelectorCode(code)}`
      : '';
  const subject = ip === undefined ? 'the guest' : `the instruction at ${hex(ip)}`;
  const raised = name.startsWith('#') ? `a ${name}` : name;
  return {
    headline: name,
    story: [`${source}, ${subject} raised ${raised}${meaning}`, 'that is no page fault'],
  };
}

function atCr2(machine: MachineView, va: Va, lead: string): Incident | undefined {
  const kinds: AccessKind[] = va === machine.registers.known('ip') ? ['fetch'] : ['read', 'write'];
  const kind = kinds.find((each) => mayFault(machine, each, va));
  if (!kind) return undefined;
  return { headline: `page fault at ${hex(va)}`, story: [lead], access: { kind, va }, isKindGuessed: true };
}

/** CR2 holds the last page fault, which may be one that the CPU met on its way to a handler. */
function afterTripleFault(machine: MachineView, { source }: ReportedTrap): Incident {
  const { registers } = machine;
  const [cr2, ip, sp] = ['cr2', 'ip', 'sp'].map((name) => registers.get(name)) as [Va, Va, Va];
  const lead = `${source}, the CPU took a triple fault`;
  const hasIdt = registers.known('idtr') !== undefined && !hasFirmwareIdt(machine);
  const role = roleInDelivery(machine, cr2, sp);
  const later = role && (hasIdt || !role.includes('IDT')) ? role : undefined;
  const noIdt = registers.known('idtr') !== undefined && !hasIdt ? 'with no IDT loaded, ' : '';
  const direct =
    later || cr2 === 0n
      ? undefined
      : atCr2(machine, cr2, `${lead}; ${noIdt}CR2, ${hex(cr2)}, is the address that faulted`);
  if (direct) return direct;
  const told = later
    ? `${lead}; CR2, ${hex(cr2)}, is ${later}, so that is not mapped, and the first fault was elsewhere`
    : `${lead}, and CR2 does not tell where it began`;
  if (
    machine.mmu.tables.addressSpace().kind !== 'none' &&
    registers.known('ip') !== undefined &&
    mayFault(machine, 'fetch', ip)
  )
    return {
      headline: 'triple fault',
      story: [told, `the first suspect is the fetch of the next instruction, at ${hex(ip)}`],
      access: { kind: 'fetch', va: ip },
      isSuspicion: true,
    };
  const logged = "QEMU's `-d int` logs the first exception, and `mmudbg run` stops at it";
  const access = later ? ({ kind: later.includes('stack') ? 'write' : 'read', va: cr2 } as const) : undefined;
  return {
    headline: 'triple fault',
    story: [told, logged],
    access,
    ...(access ? { registers: AS_KERNEL } : {}),
  };
}

export function incidentOf(machine: MachineView, trap: ReportedTrap | undefined): Incident | undefined {
  const { registers } = machine;
  const va = trap?.va ?? registers.known('cr2');
  // Linux works out the address that a #GP was probably about.
  if (trap?.vector === GENERAL_PROTECTION && trap.va !== undefined && fits(trap.va, machine.mmu.vaBits)) {
    const story = [`${trap.source}, the guest raised a #GP, probably for the address ${hex(trap.va)}`];
    return {
      headline: `#GP at ${hex(trap.va)}`,
      story,
      access: { kind: 'read', va: trap.va },
      isKindGuessed: true,
    };
  }
  if (trap?.vector !== undefined && trap.vector !== PAGE_FAULT) return otherException(machine, trap);
  if (trap?.code !== undefined && va !== undefined)
    return pageFaultIncident(`${trap.source}, the page fault`, trap.code, va, trap.ip);
  if (trap?.isFatal) return afterTripleFault(machine, trap);
  if (trap && va !== undefined)
    return atCr2(machine, va, `${trap.source}, there was a page fault at ${hex(va)}`);
  // With a whole image, the stack tells better whether that fault is still in hand.
  if (
    !va ||
    !machine.hasPartialMemory ||
    (machine.mmu.tables.addressSpace().kind === 'none' && !registers.isUnknown('cr0'))
  )
    return undefined;
  const found = atCr2(
    machine,
    va,
    `CR2, ${hex(va)}, is the address of the last page fault, which may have been handled since`,
  );
  return found && { ...found, isSuspicion: true };
}
