// What has brought a CPU to a handler. No register says so, and wrecked tables may hide the frame that would.
import type { Va } from '../../core/address.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { type CodeReader, instructionAt, LONGEST_INSTRUCTION } from './code.ts';
import { PAGE_FAULT, vectorsLeadingTo } from './descriptor-tables.ts';
import {
  exceptionOf,
  type Frame,
  frameAt,
  frameBehindTables,
  incidentOf,
  isPageFaultCode,
  isWellFormed,
} from './exception-frame.ts';
import { ERROR } from './faults.ts';

const ENTERED = 'the guest has entered its page-fault handler';

/** For a CPU at a handler's first instruction. Undefined if an interrupt or a call shares that handler. */
export function enteredFor(
  machine: MachineView,
  reader: CodeReader,
  isNewCr2: boolean,
): Incident | undefined {
  const vectors = vectorsLeadingTo(machine, machine.registers.get('ip'));
  const others = vectors.filter((vector) => vector !== PAGE_FAULT);
  const mayBePageFault = vectors.length === 0 || vectors.includes(PAGE_FAULT);
  const frame = frameAt(machine, 0);
  if (!frame || !isWellFormed(machine, frame)) {
    const withoutCode = frameAt(machine, -1);
    if (!isNewCr2 && withoutCode && isWellFormed(machine, { ...withoutCode, code: 0n })) return undefined;
    return mayBePageFault || isNewCr2 ? behindWreckedTables(machine) : exceptionOf(vectors, undefined);
  }
  if (others.length === 0) return pageFaultIn(machine, ENTERED, frame);
  if (mayBePageFault && isPageFaultCode(frame.code) && (isNewCr2 || mayUseCr2(machine, frame, reader)))
    return pageFaultIn(
      machine,
      'the guest has entered a shared handler, judging by CR2 for a page fault',
      frame,
    );
  return exceptionOf(vectors, frame);
}

export function pageFaultIn(machine: MachineView, what: string, frame: Frame): Incident {
  const incident = incidentOf(machine, what, frame);
  if (!isSet(frame.code, ERROR.U)) return incident;
  return { ...incident, story: [...incident.story, 'cpl, ip and sp are shown as they were in user mode'] };
}

function mayUseCr2(machine: MachineView, { ip, sp }: Frame, reader: CodeReader): boolean {
  const cr2 = machine.registers.get('cr2');
  const covers = (va: Va | undefined, size: bigint) => va === undefined || (va <= cr2 && cr2 < va + size);
  const general = { ...reader.general, ...(sp === undefined ? {} : { rsp: sp }) };
  const instruction = instructionAt(machine, ip, { ...reader, general });
  return (
    covers(ip, BigInt(instruction?.length ?? LONGEST_INSTRUCTION)) ||
    (instruction?.uses.some(({ va, size }) => covers(va, size)) ?? false)
  );
}

/** The CPU pushed its frame through the TLB, which QEMU does not show. */
function behindWreckedTables(machine: MachineView): Incident {
  const [cr2, sp] = [machine.registers.get('cr2'), machine.registers.get('sp')];
  const wrecked = `the tables no longer lead to the frame at ${hex(sp)}: the CPU must have pushed it through an old TLB entry`;
  const found = frameBehindTables(machine);
  if (found) {
    const what = `${ENTERED}; judging by what looks like its frame, at physical ${hex(found.pa)}`;
    const incident = pageFaultIn(machine, what, found.frame);
    return { ...incident, story: [...incident.story, wrecked] };
  }
  const kind = machine.rehearseAfresh('read', cr2).ending.outcome === 'ok' ? 'write' : 'read';
  return {
    headline: `page fault: probably a ${kind} of ${hex(cr2)}`,
    story: [
      `${ENTERED}, and CR2 is ${hex(cr2)}; the error code cannot be read, so the access is only taken to be a ${kind} by the kernel`,
      wrecked,
    ],
    access: { kind, va: cr2 },
  };
}
