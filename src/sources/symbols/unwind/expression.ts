// The DWARF expressions that unwind tables use, as for a realigned stack: DWARF 5, sections 2.5 and 7.7.1.
import { type Cursor, Damaged } from '../cursor.ts';
import { rewound } from './frame-rules.ts';

const OP = { deref: 0x06, const1u: 0x08, const8s: 0x0f, constu: 0x10, consts: 0x11, plusUconst: 0x23 };
const [LIT_0, BREG_0] = [0x30, 0x70];
const BINARY: Readonly<Record<number, (a: bigint, b: bigint) => bigint>> = {
  26: (a, b) => a & b,
  28: (a, b) => a - b,
  30: (a, b) => BigInt.asIntN(64, a * b),
  33: (a, b) => a | b,
  34: (a, b) => a + b,
};

type Value = bigint | undefined;

/** Undefined if it needs what is not known, or an operation that is not here. */
export function evaluate(
  expression: Cursor,
  registers: readonly Value[],
  load: (va: bigint) => Value,
  initial?: bigint,
): Value {
  const stack = initial === undefined ? [] : [initial];
  try {
    for (const code = rewound(expression); !code.isAtEnd; ) {
      const value = operate(code, stack, registers, load);
      if (value === undefined) return undefined;
      stack.push(value);
    }
  } catch (error) {
    if (error instanceof Damaged) return undefined;
    throw error;
  }
  return stack.pop();
}

function operate(
  code: Cursor,
  stack: bigint[],
  registers: readonly Value[],
  load: (va: bigint) => Value,
): Value {
  const op = code.byte();
  if (op >= LIT_0 && op < LIT_0 + 32) return BigInt(op - LIT_0);
  if (op >= BREG_0 && op < BREG_0 + 32) {
    const base = registers[op - BREG_0];
    return base === undefined ? undefined : base + BigInt(code.sleb());
  }
  if (op >= OP.const1u && op <= OP.const8s) {
    const size = 1 << ((op - OP.const1u) >> 1);
    return op & 1 ? BigInt.asIntN(size * 8, code.word(size)) : code.word(size);
  }
  if (op === OP.constu || op === OP.consts) return BigInt(op === OP.constu ? code.uleb() : code.sleb());
  const top = stack.pop();
  if (top === undefined) return undefined;
  if (op === OP.deref) return load(top);
  if (op === OP.plusUconst) return top + BigInt(code.uleb());
  const below = stack.pop();
  return below === undefined ? undefined : BINARY[op]?.(below, top);
}
