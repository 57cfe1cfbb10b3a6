import type { Pa, Va } from '../../core/address.ts';
import type { Change } from '../../core/fault.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { RegisterSpec, RegisterValues } from '../../core/registers.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { ByteOrder, WordSize } from '../../core/word.ts';
import type { CallingConvention } from './calling-convention.ts';
import type { DumpReader } from './dump-reader.ts';
import type { Essential } from './essential.ts';
import type { GuestProfile } from './guest-profile.ts';
import type { MachineView } from './machine-view.ts';
import type { Mmu } from './mmu.ts';
import type { OperandReader, OperandSpec, Operands } from './operands.ts';
import type { PasteKit } from './paste.ts';
import type { ProtectedRange } from './protected-range.ts';
import type { RootMode } from './root-mode.ts';
import type { Rule, WalkShape } from './rule.ts';
import type { Slips } from './slips.ts';
import type { TrapReader } from './trap-reader.ts';

/** One kind of machine. */
export interface Architecture<M extends Mmu = Mmu> {
  readonly name: string;
  readonly summary: string;
  readonly byteOrder: ByteOrder;
  /** The size of the smallest instruction. */
  readonly fetchSize: WordSize;
  /** The size of an aligned access that states none, if not 4. */
  readonly plainSize?: WordSize;
  /** The values of `e_machine` in its programs. Without them, any is taken. */
  readonly elfMachines?: readonly number[];
  /** Its own options of `machine`. */
  readonly options: readonly OperandSpec[];
  /** The options under which a file saved in format 1 means what it did. */
  readonly firstFormatOptions?: Readonly<Record<string, string>>;
  readonly registers: readonly RegisterSpec[];
  /** The operands of `tlbload`. */
  readonly tlbOperands: readonly OperandSpec[];
  readonly instructions: readonly Instruction<M>[];
  physicalBits(options: Operands): number;
  createMmu(hardware: Hardware, geometry: TlbGeometry, options: Operands): M;
  /** A fault code, in words. */
  explainCode(code: bigint): string;

  /** Its own rules for `check`. */
  readonly rules?: readonly Rule<M>[];
  /** The register that shapes the walk, where a source may leave it to be assumed. */
  shape?(machine: MachineView<M>): WalkShape;
  /** What would turn translation on, where a root is loaded but not yet in force. */
  enabling?(machine: MachineView<M>): readonly Change[];
  essentials?(machine: MachineView<M>): readonly Essential[];
  /** What every machine of this kind has at a physical address, such as VGA text memory. */
  landmark?(pa: Pa, machine: MachineView): string | undefined;
  readonly slips?: Slips<M>;
  /** A clause for each feature that is on and not modelled, such as shadow stacks. Every answer about the tables passes it on. */
  unmodelled?(machine: MachineView<M>): readonly string[];
  /** For listings: a clause for each part of the address space where a register decides in place of the entries' rights. */
  overriddenRights?(machine: MachineView<M>, entries: readonly RootEntry[]): readonly string[];
  /** All of physical space, as PMP divides it. Undefined if this machine has none in force. */
  protectedRanges?(machine: MachineView<M>): readonly ProtectedRange[] | undefined;
  /** For `decode`: the readings of a register whose meaning depends on others. */
  explainRegister?(machine: MachineView<M>, name: string, value: bigint): readonly string[];
  rootModes?(machine: MachineView<M>): readonly RootMode[];
  /** For `bt`. The general registers, by the stub's names, show the width of the code. */
  callingConvention?(general: RegisterValues): CallingConvention;
  readonly dumps?: DumpReader;
  /** Loaded only when a text is no script. */
  pastes?(): Promise<PasteKit>;
  readonly guest?: GuestProfile;
  readonly traps?: TrapReader;
  /** The registers or fields that put the CPU in each mode. */
  readonly privileges?: Readonly<Record<'user' | 'kernel', RegisterValues>>;
  /** In place of `privileges.kernel`, where the registers say at which level the kernel runs. */
  kernelMode?(machine: MachineView<M>): RegisterValues;
  /** The registers that take the CPU from a hypervisor into its guest's kernel. */
  readonly guestMode?: RegisterValues;
}

/** A valid entry of a top table. */
export interface RootEntry {
  readonly va: Va;
  readonly attributes: number;
}

/** An instruction for managing the TLB, offered as a command. */
export interface Instruction<M extends Mmu = Mmu> {
  readonly name: string;
  readonly usage: string;
  readonly summary: string;
  run(mmu: M, operands: OperandReader): void;
}

/** The instruction and stack pointers, which every machine has so that `check` can test their pages. */
export function pointerRegisters(
  width: number,
  ipAliases: string[],
  spAliases: string[] = [],
): RegisterSpec[] {
  return [
    { name: 'ip', width, summary: 'instruction pointer', aliases: ipAliases },
    { name: 'sp', width, summary: 'stack pointer', aliases: spAliases },
  ];
}
