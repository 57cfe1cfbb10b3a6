// No register says which exception a CPU took last. CR2 counts only with a frame that is a page fault's.

import type { AccessKind, AccessResult } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { TrapReader } from '../contract/trap-reader.ts';
import { roleInDelivery, stackSlot } from './delivery.ts';
import { EXCEPTIONS, GENERAL_PROTECTION, gateOf, hasFirmwareIdt, PAGE_FAULT } from './descriptor-tables.ts';
import {
  exceptionOf,
  type Frame,
  frameAt,
  incidentOf,
  isPageFaultCode,
  isWellFormed,
  likelyFrames,
} from './exception-frame.ts';
import { ERROR } from './faults.ts';
import { implies, writesReadOnly } from './implications.ts';
import { strictestKeys } from './keys.ts';

/** A CPU this few bytes past a handler's entry is taken to be in it. */
const HANDLER_REACH = 64n;

function lastTrap(machine: MachineView): Incident {
  const { registers, mmu } = machine;
  const cr2 = registers.known('cr2');
  if (cr2 === undefined) return noFault('the source does not give CR2, so no page fault is known');
  const hasStack = !mmu.user && registers.known('sp') !== undefined;
  for (const frame of hasStack ? likelyFrames(machine) : []) {
    const incident = incidentOf(
      machine,
      'judging by CR2 and a frame on the stack, the last page fault',
      frame,
    );
    if (isOfPageFault(machine, frame, incident)) return incident;
  }
  const other = hasStack ? restingException(machine) : undefined;
  if (other) return other;
  if (cr2 === 0n)
    return noFault('the registers show no page fault: CR2 is 0, and no frame of one was found on the stack');
  return (
    unhandledFault(machine, cr2) ??
    noFault(
      `CR2 is ${hex(cr2)}, but no page fault's frame was found on the stack: it may be left from one that was handled, and the kind and privilege of that access are not known`,
    )
  );
}

/** For a handler that has pushed nothing, such as one that only halts. */
export function restingException(machine: MachineView): Incident | undefined {
  const vectors = closestHandlers(machine).map(({ vector }) => vector);
  const frame = vectors.length > 0 ? frameAt(machine, 0) : undefined;
  if (!frame || !isWellFormed(machine, frame)) return undefined;
  const mayBePageFault =
    isPageFaultCode(frame.code) && (vectors.includes(PAGE_FAULT) || machine.registers.get('cr2') !== 0n);
  return mayBePageFault ? undefined : exceptionOf(vectors, frame);
}

/** A kernel without an IDT survives no fault, so its CR2 is no leftover. */
function unhandledFault(machine: MachineView, cr2: Va): Incident | undefined {
  const { registers } = machine;
  if (registers.known('idtr') === undefined || !hasFirmwareIdt(machine)) return undefined;
  if (roleInDelivery(machine, cr2, registers.get('sp')) || !fits(cr2, machine.mmu.vaBits)) return undefined;
  const kinds: AccessKind[] = cr2 === registers.get('ip') ? ['fetch'] : ['read', 'write'];
  const kind = kinds.find(
    (each) => machine.rehearseAfresh(each, cr2, strictestKeys(machine)).ending.outcome === 'fault',
  );
  if (!kind) return undefined;
  const story = `the kernel has loaded no IDT, so the page fault at CR2, ${hex(cr2)}, ended it; the kind of access is not recorded, and is taken to be a ${kind}`;
  return { headline: `page fault at ${hex(cr2)}`, story: [story], access: { kind, va: cr2 } };
}

/** Other exceptions and interrupts leave frames of the same shape, so something else has to speak for this one. */
function isOfPageFault(
  machine: MachineView,
  { top, code, cs }: Frame,
  { access, registers }: Incident,
): boolean {
  if (!access || (isSet(code, ERROR.U) && (cs & 3n) !== 3n)) return false;
  // Most kernels' stubs push the vector next.
  const pushedNext = top > 0 ? stackSlot(machine, top - 1) : undefined;
  if (pushedNext === BigInt(PAGE_FAULT)) return true;
  const vectors = handlersAtIp(machine);
  if (vectors.length > 0 && !vectors.includes(PAGE_FAULT)) return false;
  if (vectors.length === 1) return true;
  // Stubs push a code of 0 for every interrupt.
  const isVector = pushedNext !== undefined && pushedNext >= 32n && pushedNext < 256n;
  if (pushedNext === BigInt(GENERAL_PROTECTION) || (code === 0n && (isVector || access.va === 0n)))
    return false;
  const keys = isSet(code, ERROR.PK) ? strictestKeys(machine) : {};
  return agrees(code, machine.rehearseAfresh(access.kind, access.va, { ...registers, ...keys }));
}

/** The exceptions whose handler starts closest before the next instruction. */
function closestHandlers(machine: MachineView): { vector: number; handler: Va }[] {
  const ip = machine.registers.get('ip');
  const near = EXCEPTIONS.flatMap((vector) => {
    const gate = gateOf(machine, vector);
    return 'handler' in gate && gate.handler <= ip && ip - gate.handler < HANDLER_REACH
      ? { vector, ...gate }
      : [];
  });
  return near.filter(({ handler }) => near.every((other) => other.handler <= handler));
}

function handlersAtIp(machine: MachineView): number[] {
  const [ip, closest] = [machine.registers.get('ip'), closestHandlers(machine)];
  // A stub that has run on may have jumped to shared code, which follows some other stub.
  const isSure = closest.some(({ vector, handler }) => vector === PAGE_FAULT || handler === ip);
  return isSure ? closest.map(({ vector }) => vector) : [];
}

/** QEMU leaves P clear on a reserved-bit fault. I/D only repeats the kind, and depends on an EFER that may be assumed. */
function agrees(observed: bigint, { ending }: AccessResult): boolean {
  if (ending.outcome !== 'fault' || ending.fault.name !== 'page-fault') return false;
  const ignored = ERROR.ID.mask | (isSet(observed, ERROR.RSVD) ? ERROR.P.mask : 0n);
  return (observed | ignored) === (ending.fault.code | ignored);
}

function unmodelled(observed: bigint): string[] {
  if (isSet(observed, ERROR.SS)) return ['it was a shadow-stack access, which is not modelled'];
  if (isSet(observed, ERROR.PK))
    return ['a protection key forbade it, and no source gives PKRU: `set pkru VALUE`'];
  if (isSet(observed, ERROR.RSVD))
    return [
      'the CPU reserves other bits than the model: see `phys-bits`, `pages-1g` and `vendor` in `help x86`',
    ];
  return [];
}

export const TRAPS: TrapReader = {
  faultAddresses: ['cr2'],
  lastTrap,
  agrees,
  implies,
  writesReadOnly,
  unmodelled,
};
