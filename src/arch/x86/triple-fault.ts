import type { AccessKind } from '../../core/access.ts';
import { alignDown, type Va } from '../../core/address.ts';
import { hasAny } from '../../core/bits.ts';
import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { Instruction } from '../contract/decoder.ts';
import type { Diagnosis } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { LONGEST_INSTRUCTION, readsDescriptor } from './code.ts';
import {
  deliveryFailure,
  exceptionStack,
  isInFrame,
  isInGdt,
  roleInDelivery,
  stackSlot,
  wordSize,
} from './delivery.ts';
import { AS_KERNEL, DOUBLE_FAULT, GENERAL_PROTECTION, handlerOf, PAGE_FAULT } from './descriptor-tables.ts';
import { exceptionName, refusalOfPaging } from './exceptions.ts';
import { keyMayForbid } from './keys.ts';

/** What is known of a CPU beyond the registers of its MMU. */
export interface CpuEvidence {
  readonly general: RegisterValues;
  readonly instruction: Instruction | undefined;
  readonly tss: Va | undefined;
  readonly halted: boolean;
}

interface Suspect {
  readonly kind: AccessKind;
  readonly va: Va;
  readonly why: string;
  /** The privilege that the CPU uses for it, if that is not the current one. */
  readonly as?: RegisterValues;
}

const INTERRUPTS_ON = 0x200n;
/** Enough for three exception frames in any mode. */
const SLOTS_SEARCHED = 24;

/**
 * A triple fault leaves no error code, and CR2 holds the last page fault and not the first. So this
 * tries the accesses that the CPU must have made, in their order, and names the first that faults.
 * Undefined if this CPU cannot have taken an exception.
 */
export function tripleFault(machine: MachineView, evidence: CpuEvidence): Diagnosis | undefined {
  const { registers, mmu } = machine;
  const [ip, cr2] = [registers.get('ip'), registers.get('cr2')];
  const stack = exceptionStack(machine, evidence.tss);
  const faults = ({ kind, va, as }: Omit<Suspect, 'why'>) =>
    machine.rehearseAfresh(kind, va, as).ending.outcome !== 'ok';
  const because = (...vectors: number[]) => {
    const failure = vectors.map((vector) => deliveryFailure(machine, vector, stack)).find(Boolean);
    return `it became a triple fault because ${failure ?? 'the handler could not be entered; check the selector in its gate, and the TSS'}`;
  };
  const later = roleInDelivery(machine, cr2, stack);
  const own = ownAccesses(machine, evidence.instruction, stack);
  // CR2 shows that it faulted, although the tables allow it.
  const isKeyed = ({ kind, va }: Suspect) => va === cr2 && keyMayForbid(machine, kind, va);
  const certain = own.find(faults) ?? own.find(isKeyed);
  if (!certain && isIdle(evidence) && !mmu.user) return undefined;
  const refusal = certain ? undefined : refusalOfPaging(registers.allKnown());
  if (refusal) {
    const name = exceptionName(GENERAL_PROTECTION);
    const story = [
      `the first exception was probably a ${name}, and no page fault: ${refusal}`,
      because(GENERAL_PROTECTION, DOUBLE_FAULT),
    ];
    return { headline: `probable first cause: ${name}`, story, weight: 2 };
  }
  const first = certain ?? guesses(machine, later !== undefined, stack).find(faults);
  if (first) {
    const aside =
      certain && later && cr2 !== first.va ? `; CR2 (${hex(cr2)}) is ${later}, from a later fault` : '';
    const loops = first.kind === 'fetch' && isInFaultLoop(machine);
    return {
      headline: `${certain ? '' : 'probable '}first cause: ${first.kind} of ${hex(first.va)}`,
      story: loops ? loopStory(ip) : [first.why + aside, because(PAGE_FAULT, DOUBLE_FAULT)],
      access: first,
      registers: first.as,
      weight: certain ? 3 : 2,
    };
  }
  const last = { kind: isInFrame(cr2, stack) ? 'write' : 'read', va: cr2, as: AS_KERNEL } as const;
  const lastFaulted = later !== undefined && faults(last);
  const unknown = `the instruction at ${hex(ip)} and the stack are mapped, so the first exception was probably not a page fault, unless the kernel asked QEMU to reset or power off; QEMU's \`-d int -D FILE\` logs it`;
  return {
    headline: 'first cause unknown',
    story: [unknown, because(DOUBLE_FAULT)],
    ...(lastFaulted ? { access: last, registers: AS_KERNEL } : {}),
    weight: lastFaulted ? 2 : 1,
  };
}

/** With interrupts off, a CPU that is halted or only jumps takes no exception. */
function isIdle({ general, instruction, halted }: CpuEvidence): boolean {
  const waits =
    halted ||
    instruction?.mnemonic === 'hlt' ||
    (instruction?.mnemonic === 'jmp' && instruction.operands[0]?.kind === 'branch');
  return waits && !hasAny(general.eflags ?? INTERRUPTS_ON, INTERRUPTS_ON);
}

function ownAccesses(machine: MachineView, instruction: Instruction | undefined, stack: Va): Suspect[] {
  const { registers, mmu } = machine;
  const [ip, cr2] = [registers.get('ip'), registers.get('cr2')];
  /** The first byte of each page that it touches. */
  const pagesOf = (va: Va, size: bigint) => {
    const lastPage = alignDown(va + size - 1n, mmu.pageSize);
    return (lastPage > va ? [va, lastPage] : [va]).map((each) => BigInt.asUintN(mmu.vaBits, each));
  };
  // An instruction that runs into an unmapped page cannot be decoded.
  const fetches = pagesOf(ip, BigInt(instruction?.length ?? LONGEST_INSTRUCTION)).map(
    (va): Suspect => ({
      kind: 'fetch',
      va,
      why: `judging by the registers, the first fault was the fetch of the next instruction, at ${hex(ip)}`,
    }),
  );
  if (!instruction) return fetches;
  const madeBy = (what: string) =>
    `judging by the registers, the first fault was the ${what} made by \`${instruction.text}\` at ${hex(ip)}`;
  const uses = instruction.uses.flatMap(({ kind, va, size }) =>
    (va === undefined ? [] : pagesOf(va, size)).map((page) => ({ kind, va: page, why: madeBy(kind) })),
  );
  const descriptor = isInGdt(machine, cr2) ? cr2 : registers.get('gdtr') + 8n;
  const lookUp: Suspect = { kind: 'read', va: descriptor, why: madeBy('read of the GDT'), as: AS_KERNEL };
  const gate = instruction.mnemonic === 'int' ? instruction.operands[0]?.value : undefined;
  const isCall = gate !== undefined && handlerOf(machine, Number(gate)) !== undefined;
  return [
    ...fetches,
    ...uses,
    ...(readsDescriptor(instruction) ? [lookUp] : []),
    ...(isCall ? [framePush(machine, stack, madeBy('push of a frame'))] : []),
  ];
}

function framePush(machine: MachineView, stack: Va, why: string): Suspect {
  const { mmu } = machine;
  const field = mmu.vaBits === 64 ? 'rsp0' : 'esp0';
  return {
    kind: 'write',
    va: BigInt.asUintN(mmu.vaBits, stack - BigInt(wordSize(machine))),
    why: mmu.user ? `${why}: TSS.${field} names a stack, ${hex(stack)}, that cannot be written` : why,
    as: AS_KERNEL,
  };
}

function guesses(machine: MachineView, cr2IsLater: boolean, stack: Va): Suspect[] {
  const { registers, mmu } = machine;
  const [sp, cr2] = [registers.get('sp'), registers.get('cr2')];
  const fromCr2 = (['read', 'write'] as const).map((kind) => ({
    kind,
    va: cr2,
    why: `the first fault was probably at CR2, ${hex(cr2)}; whether it was a read or a write is not recorded`,
  }));
  const why = `the first fault was probably a push: the stack at ${hex(sp)} cannot be written`;
  return [
    ...(cr2IsLater || cr2 === 0n ? [] : fromCr2),
    { kind: 'write', va: BigInt.asUintN(mmu.vaBits, sp - 1n), why },
    ...(stack === sp
      ? []
      : [framePush(machine, stack, "the first fault was probably the push of an interrupt's frame")]),
  ];
}

/** Whether the stack is full of frames that return to the present instruction. */
function isInFaultLoop(machine: MachineView): boolean {
  const ip = machine.registers.get('ip');
  const slots = Array.from({ length: SLOTS_SEARCHED }, (_, index) => stackSlot(machine, index));
  return ip !== 0n && slots.filter((value) => value === ip).length >= 3;
}

function loopStory(ip: Va): string[] {
  return [
    `the page-fault handler, at ${hex(ip)}, cannot be fetched; an earlier fault led there, which \`-d int -D FILE\` logs`,
    'it became a triple fault because each try at the handler pushed another frame, until the stack overflowed',
  ];
}
