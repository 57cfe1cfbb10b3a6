// One of iced-x86's instructions as plain data.
import type * as Iced from 'iced-x86';
import type { CodeBits, Instruction, MemoryUse, Operand } from '../../arch/contract/decoder.ts';
import type { RegisterValues } from '../../core/registers.ts';

export type Library = typeof Iced;

type Address = Pick<Iced.UsedMemory, 'segment' | 'base' | 'index' | 'scale' | 'displacement'>;

/** The library, and the CPU that an instruction runs on. */
interface Context {
  readonly iced: Library;
  readonly bits: CodeBits;
  readonly registers: RegisterValues;
}

export function describe(
  iced: Library,
  instruction: Iced.Instruction,
  bits: CodeBits,
  registers: RegisterValues,
): Instruction {
  const context = { iced, bits, registers };
  return {
    va: instruction.ip,
    length: instruction.length,
    mnemonic: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
    text: textOf(iced, instruction),
    operands: Array.from({ length: instruction.opCount }, (_, index) =>
      operandOf(context, instruction, index),
    ),
    uses: usesOf(context, instruction),
  };
}

function textOf(iced: Library, instruction: Iced.Instruction): string {
  const formatter = new iced.Formatter(iced.FormatterSyntax.Gas);
  formatter.uppercaseHex = formatter.branchLeadingZeros = false;
  formatter.spaceAfterOperandSeparator = formatter.gasShowMnemonicSizeSuffix = true;
  const text = formatter.format(instruction);
  formatter.free();
  return text;
}

function valueIn({ iced: { Register, RegisterExt }, registers }: Context, register: Iced.Register) {
  if (register === Register.None) return 0n;
  const name = Register[RegisterExt.fullRegister(register)].toLowerCase();
  const whole = registers[name] ?? registers[name.replace(/^r/, 'e')];
  const shift = register >= Register.AH && register <= Register.BH ? 8n : 0n;
  return whole === undefined ? undefined : BigInt.asUintN(8 * RegisterExt.size(register), whole >> shift);
}

/** Segments other than FS and GS are taken to be flat. */
function addressOf(context: Context, { segment, base, index, scale, displacement }: Address) {
  const { Register, RegisterExt } = context.iced;
  const hasBase = segment === Register.FS || segment === Register.GS;
  const start = hasBase ? context.registers[`${Register[segment].toLowerCase()}_base`] : 0n;
  // The displacement of a relative address has the instruction pointer in it already.
  const [baseValue, indexValue] = [
    RegisterExt.isIP(base) ? 0n : valueIn(context, base),
    valueIn(context, index),
  ];
  if (start === undefined || baseValue === undefined || indexValue === undefined) return undefined;
  const width = 8 * RegisterExt.size(base || index) || 64;
  const offset = BigInt.asUintN(width, baseValue + indexValue * BigInt(scale) + displacement);
  return BigInt.asUintN(context.bits === 64 ? 64 : 32, start + offset);
}

function operandOf(context: Context, instruction: Iced.Instruction, index: number): Operand {
  const { OpKind, Register } = context.iced;
  const kind = OpKind[instruction.opKind(index)];
  if (kind === 'Register') {
    const register = instruction.opRegister(index);
    return {
      kind: 'register',
      register: Register[register].toLowerCase(),
      value: valueIn(context, register),
    };
  }
  if (kind.startsWith('Immediate')) return { kind: 'immediate', value: instruction.immediate(index) };
  if (kind.startsWith('NearBranch')) return { kind: 'branch', value: instruction.nearBranchTarget };
  if (kind.startsWith('FarBranch')) return { kind: 'far-branch' };
  // A string instruction's addresses are among its uses.
  if (kind !== 'Memory') return { kind: 'memory' };
  const value = addressOf(context, {
    segment: instruction.memorySegment,
    base: instruction.memoryBase,
    index: instruction.memoryIndex,
    scale: instruction.memoryIndexScale,
    displacement: instruction.memoryDisplacement,
  });
  return { kind: 'memory', value };
}

function usesOf(context: Context, instruction: Iced.Instruction): MemoryUse[] {
  const { InstructionInfoFactory, MemorySizeExt, OpAccess } = context.iced;
  const factory = new InstructionInfoFactory();
  const info = factory.info(instruction);
  const used: Iced.UsedMemory[] = info.usedMemory();
  const uses = used
    .filter(({ access }) => access !== OpAccess.NoMemAccess)
    .map(
      (use): MemoryUse => ({
        // The CPU checks for the write of a read-modify-write before it reads.
        kind: use.access === OpAccess.Read || use.access === OpAccess.CondRead ? 'read' : 'write',
        va: addressOf(context, use),
        // A repeated string instruction has no size but that of its element.
        size: BigInt(MemorySizeExt.size(use.memorySize) || MemorySizeExt.size(instruction.memorySize) || 1),
      }),
    );
  for (const each of [...used, info, factory]) each.free();
  return uses.toSorted((a, b) => Number(a.kind === 'write') - Number(b.kind === 'write'));
}
