import type { AccessKind } from '../../core/access.ts';
import type { RegisterValues } from '../../core/registers.ts';

export interface MemoryOperand {
  readonly kind: AccessKind;
  readonly va: bigint;
  readonly instruction: string;
}

/** `0x00100185:  a3 23 b1 ad de    movl  %eax, 0xdeadb123`, as the monitor's `x/i` prints it. */
const LISTING = /^0x([\da-f]+):\s+((?:[\da-f]{2} )*)\s*(?:(?:rep\w*|lock) +)?([a-z]\w*)\s*(.*)$/m;
/** AT&T syntax: `displacement(base, index, scale)`. FS and GS have bases of their own, and do not match. */
const OPERAND = /^\*?(?:%[cdes]s:)?(-?(?:0x[\da-f]+|\d+))?(?:\((?:%(\w+))?(?:, ?%(\w+)(?:, ?(\d))?)?\))?$/;
const READS_ITS_LAST_OPERAND = /^(?:cmp(?!xchg)|test|push|bt[wlq]?$|l[gi]dt|i?div|i?mul|call|l?jmp|fld)/;

/** The memory that a disassembled instruction names, in the order that it uses it. */
export function memoryOperands(disassembly: string, registers: RegisterValues): MemoryOperand[] {
  const [, address = '0', bytes = '', mnemonic, operandText = ''] =
    LISTING.exec(disassembly.replaceAll('\r', '')) ?? [];
  if (!mnemonic || /^(?:lea[wlq]?$|nop|prefetch|invlpg)/.test(mnemonic)) return [];
  const instruction = `${mnemonic} ${operandText}`.trim();
  const next = BigInt(`0x${address}`) + BigInt(bytes.length / 3);
  const valueIn = (name: string | undefined) => {
    if (name === undefined) return 0n;
    const wide = name === 'rip' ? next : (registers[name] ?? registers[name.replace(/^e/, 'r')]);
    return wide !== undefined && name.startsWith('e') ? BigInt.asUintN(32, wide) : wide;
  };
  const operands = operandText.trim().split(/, (?![^(]*\))/);
  return operands.flatMap((operand, position) => {
    const [whole, displacement = '0', base, index, scale = '1'] = OPERAND.exec(operand) ?? [];
    const isBranchTarget = /^(?:j|call|loop)/.test(mnemonic) && !operand.startsWith('*');
    const [baseValue, indexValue] = [valueIn(base), valueIn(index)];
    if (!whole || isBranchTarget || baseValue === undefined || indexValue === undefined) return [];
    const offset = displacement.startsWith('-') ? -BigInt(displacement.slice(1)) : BigInt(displacement);
    const writes = position === operands.length - 1 && !READS_ITS_LAST_OPERAND.test(mnemonic);
    return {
      kind: writes ? 'write' : 'read',
      va: offset + baseValue + indexValue * BigInt(scale),
      instruction,
    };
  });
}
