// The memory that an instruction uses, from the monitor's disassembly of it.
import type { AccessKind } from '../../core/access.ts';
import type { RegisterValues } from '../../core/registers.ts';

export interface Instruction {
  readonly mnemonic: string;
  readonly operands: readonly string[];
  readonly text: string;
  /** The address after it. */
  readonly next: bigint;
}

export interface MemoryUse {
  readonly kind: AccessKind;
  readonly va: bigint;
  readonly size: bigint;
}

/** `0x00100185:  a3 23 b1 ad de    movl  %eax, 0xdeadb123`, as the monitor's `x/i` prints it. */
const LISTING = /^0x([\da-f]+):\s+(?:[\da-f]{2} )+\s+(?:(?:rep\w*|lock) +)?([a-z]\w*) *(.*)$/m;
/** The bytes of a long instruction go on in further lines. */
const BYTES = /(?<=^0x[\da-f]+: +)(?:[\da-f]{2}\b ?)+/gm;
/** AT&T syntax: `displacement(base, index, scale)`. FS and GS have bases of their own, and do not match. */
const OPERAND = /^\*?(?:%[cdes]s:)?(-?(?:0x[\da-f]+|\d+))?(?:\((?:%(\w+))?(?:, ?%(\w+)(?:, ?(\d))?)?\))?$/;
const READS_ITS_LAST_OPERAND = /^(?:cmp(?!xchg)|test|push|bt[wlq]?$|l[gi]dt|i?div|i?mul|call|l?jmp|fld)/;
const SUFFIX_SIZES: Readonly<Record<string, bigint>> = { w: 2n, l: 4n, q: 8n };

export function parseInstruction(disassembly: string): Instruction | undefined {
  const [, address = '0', mnemonic, operandText = ''] = LISTING.exec(disassembly) ?? [];
  if (!mnemonic) return undefined;
  const digits = (disassembly.match(BYTES) ?? []).join('').replaceAll(' ', '');
  return {
    mnemonic,
    operands: operandText.trim().split(/, (?![^(]*\))/),
    text: `${mnemonic} ${operandText}`.trim(),
    next: BigInt(`0x${address}`) + BigInt(digits.length / 2),
  };
}

export function readsDescriptor({ mnemonic, operands }: Instruction): boolean {
  return /^(?:ljmp|lcall|lret|iret|ltr|lldt)/.test(mnemonic) || /^%[d-gs]s$/.test(operands.at(-1) ?? '');
}

/** In the order that it uses them. */
export function memoryUses(instruction: Instruction, registers: RegisterValues, long: boolean): MemoryUse[] {
  const [named, stack] = [namedUses(instruction, registers), stackUses(instruction, registers, long)];
  return instruction.mnemonic.startsWith('pop') ? [...stack, ...named] : [...named, ...stack];
}

function valueIn(registers: RegisterValues, name: string): bigint | undefined {
  const wide = registers[name] ?? registers[name.replace(/^e/, 'r')];
  return wide !== undefined && name.startsWith('e') ? BigInt.asUintN(32, wide) : wide;
}

function namedUses({ mnemonic, operands, next }: Instruction, registers: RegisterValues): MemoryUse[] {
  if (/^(?:lea[wlq]?$|nop|prefetch|invlpg)/.test(mnemonic)) return [];
  const suffix = /^mov[sz]([bw])[wlq]$/.exec(mnemonic)?.[1] ?? mnemonic.slice(-1);
  return operands.flatMap((operand, position) => {
    const [whole, displacement = '0', base, index, scale = '1'] = OPERAND.exec(operand) ?? [];
    const isBranchTarget = /^(?:j|call|loop)/.test(mnemonic) && !operand.startsWith('*');
    const [baseValue, indexValue] = [base, index].map((name) =>
      name === undefined ? 0n : valueIn({ ...registers, rip: next }, name),
    );
    if (!whole || isBranchTarget || baseValue === undefined || indexValue === undefined) return [];
    const offset = displacement.startsWith('-') ? -BigInt(displacement.slice(1)) : BigInt(displacement);
    const writes = position === operands.length - 1 && !READS_ITS_LAST_OPERAND.test(mnemonic);
    return {
      kind: writes ? 'write' : 'read',
      va: offset + baseValue + indexValue * BigInt(scale),
      size: SUFFIX_SIZES[suffix] ?? 1n,
    };
  });
}

function stackUses({ mnemonic }: Instruction, registers: RegisterValues, long: boolean): MemoryUse[] {
  const [sp = 0n, bp = 0n] = ['sp', 'bp'].map((name) => valueIn(registers, (long ? 'r' : 'e') + name));
  const slots = /^(?:push|pop)a/.test(mnemonic) ? 8n : mnemonic.startsWith('iret') ? (long ? 5n : 3n) : 1n;
  const size = slots * (long ? 8n : 4n);
  if (/^(?:push|l?call|enter)/.test(mnemonic)) return [{ kind: 'write', va: sp - size, size }];
  if (/^(?:pop(?!cnt)|[il]?ret)/.test(mnemonic)) return [{ kind: 'read', va: sp, size }];
  return mnemonic.startsWith('leave') ? [{ kind: 'read', va: bp, size }] : [];
}
