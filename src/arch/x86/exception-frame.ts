// The frame that a page fault leaves on its handler's stack. Intel SDM volume 3A, "Exception and Interrupt Handling".
import type { Va } from '../../core/address.ts';
import { hasAny } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { stackSlot } from './delivery.ts';
import { ERROR, pageFaultIncident } from './faults.ts';
import { RFLAGS_AC } from './registers.ts';

/** How far up the stack to look for the frame of a handler that is already running. */
const SLOTS_SEARCHED = 128;

export interface Frame {
  /** How many words above the stack pointer its error code lies. */
  readonly top: number;
  readonly code: bigint;
  readonly ip: Va;
  readonly cs: bigint;
  readonly flags: bigint;
  readonly sp: Va | undefined;
}

/** The CPU pushes SP (from user mode, or in long mode), the flags, CS, IP and last the error code. */
export function frameAt(machine: MachineView, top: number): Frame | undefined {
  const [code, ip, cs, flags] = [0, 1, 2, 3].map((index) => stackSlot(machine, top + index));
  if (code === undefined || ip === undefined || cs === undefined || flags === undefined) return undefined;
  const hasSp = machine.mmu.vaBits === 64 || hasAny(cs, 3n);
  const sp = hasSp ? stackSlot(machine, top + 4) : machine.registers.get('sp') + BigInt(4 * (top + 4));
  return { top, code, ip, cs, flags, sp };
}

/** What looks like a page fault's frame, innermost first. */
export function* likelyFrames(machine: MachineView): Generator<Frame, void, void> {
  const limit = machine.registers.known('gdtr.limit') ?? 0xffffn;
  for (let top = 0; top < SLOTS_SEARCHED; top++) {
    const frame = frameAt(machine, top);
    if (!frame) return;
    const { code, cs, flags } = frame;
    const hasFixedFlagBits = (flags & ~0x3f7fd5n) === 2n;
    if (code < 0x80n && cs >= 8n && cs <= limit && hasFixedFlagBits) yield frame;
  }
}

export function incidentOf(
  { registers }: MachineView,
  what: string,
  { code, ip, flags, sp }: Frame,
): Incident {
  const incident = pageFaultIncident(what, code, registers.get('cr2'), ip);
  const pointers = knownOnly({ ip, sp });
  const ac = BigInt(hasAny(flags, RFLAGS_AC));
  return {
    ...incident,
    pointers,
    registers: { ...incident.registers, ac, ...(isSet(code, ERROR.U) ? pointers : {}) },
  };
}
