import type { Machine } from '../arch/machine.ts';
import { mask } from '../core/bits.ts';
import { InputError, type Location } from '../core/input-error.ts';
import { MAX_PARENTHESES } from './limits.ts';
import { parseCount, parseHex } from './numbers.ts';

/** A value that may depend on registers, and so is worked out when its command runs. */
export type Expression = (machine: Machine) => bigint;

type Operator = (left: bigint, right: bigint) => bigint;

const dividing =
  (operator: Operator): Operator =>
  (left, right) => {
    if (right === 0n) throw new InputError('division by zero');
    return operator(left, right);
  };

/** Loosest first, as in C. */
const PRECEDENCE: readonly Readonly<Record<string, Operator>>[] = [
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '<<': (a, b) => a << b, '>>': (a, b) => a >> b },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': dividing((a, b) => a / b), '%': dividing((a, b) => a % b) },
];

const LEXEME = /\s*(<<|>>|\$?[\w`.]+|\S)/y;
const SYMBOL = /^\s*&([\p{L}_.$][\p{L}\d_.$]*(?:::[\p{L}\d_]+)*)/u;
const HEX_HINT = 'addresses and values are hex, such as 0xc0103000 or $cr3+0xffc';

/** `locate` turns an offset in `text` into a place in the script. */
export function parseExpression(text: string, locate: (offset: number) => Location): Expression {
  const plain = parseHex(text);
  return plain === undefined ? new Parser(text, locate).whole() : () => plain;
}

class Parser {
  private position = 0;
  private depth = 0;

  constructor(
    private readonly text: string,
    private readonly locate: (offset: number) => Location,
  ) {}

  whole(): Expression {
    const expression = this.binary(0);
    const extra = this.peek();
    if (extra) throw this.error(`"${extra}" is not an operator`, HEX_HINT);
    return expression;
  }

  private binary(level: number): Expression {
    const operators = PRECEDENCE[level];
    if (!operators) return this.operand();
    const first = this.binary(level + 1);
    const rest: [Operator, Expression][] = [];
    for (let symbol = this.peek(); Object.hasOwn(operators, symbol); symbol = this.peek()) {
      this.take();
      rest.push([
        operators[symbol] as Operator,
        symbol.length === 2 ? this.shiftCount() : this.binary(level + 1),
      ]);
    }
    if (rest.length === 0) return first;
    return (machine) =>
      rest.reduce((left, [operator, right]) => operator(left, right(machine)), first(machine));
  }

  /** A count, and so decimal: nobody means `1<<12` to shift by eighteen. */
  private shiftCount(): Expression {
    const count = parseCount(this.peek());
    if (count === undefined || count > 64n)
      throw this.error('a shift needs a count from 0 to 64', 'write it as one decimal number');
    this.take();
    return () => count;
  }

  private operand(): Expression {
    const lexeme = this.peek();
    if (lexeme === '(' || lexeme === '~') return this.nested(lexeme);
    if (lexeme === '&') return this.symbol();
    if (lexeme.startsWith('$') && lexeme.length > 1) {
      this.take();
      return (machine) => machine.get(lexeme.slice(1));
    }
    const value = parseHex(lexeme);
    if (value === undefined)
      throw this.error(lexeme ? `"${lexeme}" is not a hex number` : 'a number is missing', hintFor(lexeme));
    this.take();
    return () => value;
  }

  private symbol(): Expression {
    const [whole, name] = SYMBOL.exec(this.text.slice(this.position)) ?? [];
    if (!whole || !name) throw this.error('& needs the name of a symbol', 'for example, &kernel_pagetable');
    this.position += whole.length;
    return (machine) => machine.addressOf(name);
  }

  private nested(opener: string): Expression {
    if (++this.depth > MAX_PARENTHESES)
      throw this.error(`the expression is nested more than ${MAX_PARENTHESES} deep`);
    this.take();
    const inner = opener === '~' ? this.operand() : this.binary(0);
    this.depth--;
    if (opener === '~') return (machine) => inner(machine) ^ mask(63);
    if (this.peek() !== ')') throw this.error('a closing parenthesis is missing');
    this.take();
    return inner;
  }

  private peek(): string {
    LEXEME.lastIndex = this.position;
    return LEXEME.exec(this.text)?.[1] ?? '';
  }

  private take(): void {
    this.peek();
    this.position = LEXEME.lastIndex;
  }

  private error(cause: string, hint?: string): InputError {
    return new InputError(
      cause,
      hint,
      this.locate(Math.max(this.text.indexOf(this.peek(), this.position), 0)),
    );
  }
}

function hintFor(lexeme: string): string {
  if (lexeme === '*') return '`x/wx VA` reads through a pointer, and `peek32 PA` reads physical memory';
  if (lexeme === '-') return "values are unsigned; write the two's complement, such as 0xffffffff";
  return /^[a-z]\w+$/i.test(lexeme) ? `${HEX_HINT}; a register needs its $` : HEX_HINT;
}
