// The frame that a page fault leaves on its handler's stack. Intel SDM volume 3A, "Exception and Interrupt Handling".
import type { Pa, Va } from '../../core/address.ts';
import { hasAny } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { stackSlot } from './delivery.ts';
import { DOUBLE_FAULT, GENERAL_PROTECTION } from './descriptor-tables.ts';
import { exceptionName, explainSelectorCode, pushesSelector } from './exceptions.ts';
import { ERROR, pageFaultIncident } from './faults.ts';
import { USUAL_OFFSETS } from './lookout.ts';
import { RFLAGS_AC } from './registers.ts';

/** How far up the stack to look for the frame of a handler that is already running. */
const SLOTS_SEARCHED = 128;
const [IN_LDT, VIRTUAL_8086] = [4n, 0x2_0000n];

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
export function frameAt(
  machine: MachineView,
  top: number,
  slot = (index: number) => stackSlot(machine, index),
): Frame | undefined {
  const [code, ip, cs, flags] = [0, 1, 2, 3].map((index) => slot(top + index));
  if (code === undefined || ip === undefined || cs === undefined || flags === undefined) return undefined;
  const hasSp = machine.mmu.vaBits === 64 || hasAny(cs, 3n);
  const sp = hasSp ? slot(top + 4) : machine.registers.get('sp') + BigInt(4 * (top + 4));
  return { top, code, ip, cs, flags, sp };
}

const hasFixedFlagBits = (flags: bigint) => (flags & ~0x3f7fd5n) === 2n;

export const isPageFaultCode = (code: bigint): boolean => code < 0x80n;

/** Whether a CPU can have pushed it, for whichever exception. */
export function isWellFormed({ registers }: MachineView, { code, cs, flags }: Frame): boolean {
  const selector = cs & 0xffffn;
  const isInGdt = selector >= 8n && selector <= (registers.known('gdtr.limit') ?? 0xffffn);
  const isSegment = isInGdt || hasAny(selector, IN_LDT) || hasAny(flags, VIRTUAL_8086);
  return code <= 0xffffn && isSegment && hasFixedFlagBits(flags);
}

/** A page fault's frame, where the stack pointer leads in a kernel that is mapped as most are. */
export function frameBehindTables(machine: MachineView): { frame: Frame; pa: Pa } | undefined {
  const { registers, memory, mmu } = machine;
  const [ip, sp, size] = [registers.get('ip'), registers.get('sp'), mmu.vaBits === 64 ? 8 : 4] as const;
  const offsets = [ip - (mmu.tables.probe(ip) ?? ip), ...USUAL_OFFSETS];
  for (const pa of offsets.map((offset) => sp - offset).filter((each) => each >= 0n)) {
    const frame = frameAt(machine, 0, (index) => memory.read(pa + BigInt(index * size), size));
    if (frame && isPageFaultCode(frame.code) && isWellFormed(machine, frame)) return { frame, pa };
  }
  return undefined;
}

/** What looks like a page fault's frame, innermost first. */
export function* likelyFrames(machine: MachineView): Generator<Frame, void, void> {
  const limit = machine.registers.known('gdtr.limit') ?? 0xffffn;
  for (let top = 0; top < SLOTS_SEARCHED; top++) {
    const frame = frameAt(machine, top);
    if (!frame) return;
    const { code, cs, flags } = frame;
    if (isPageFaultCode(code) && cs >= 8n && cs <= limit && hasFixedFlagBits(flags)) yield frame;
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

/** An exception that is no page fault, out of the `vectors` that lead to its handler. */
export function exceptionOf(vectors: readonly number[], frame: Frame | undefined): Incident | undefined {
  const vector = vectors.includes(GENERAL_PROTECTION)
    ? GENERAL_PROTECTION
    : vectors.find((each) => pushesSelector(each) || each === DOUBLE_FAULT);
  if (vector === undefined) return undefined;
  const isShared = vectors.length > 1;
  const name = `${isShared ? 'probably ' : ''}${exceptionName(vector)}`;
  const basis = isShared
    ? 'several exceptions share the handler, and neither the code nor CR2 speaks for a page fault'
    : 'that is no page fault';
  if (vector === DOUBLE_FAULT) {
    const story = `the guest is in its handler of ${name}: an earlier exception could not be delivered, as happens when the stack overflows; \`why $cr2\` tries the last page fault's address`;
    return { headline: name, story: [story] };
  }
  if (!frame)
    return { headline: name, story: [`the guest is in its handler of ${name}, whose frame cannot be read`] };
  const { ip, sp, code } = frame;
  return {
    headline: `${name}, code ${hex(code)}`,
    story: [
      `by the frame on the stack, the instruction at ${hex(ip)} ${isShared ? 'probably ' : ''}raised a ${exceptionName(vector)}, with code ${hex(code)}: ${explainSelectorCode(code)}`,
      basis,
    ],
    pointers: knownOnly({ ip, sp }),
  };
}
