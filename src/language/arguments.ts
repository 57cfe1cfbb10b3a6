import type { Machine } from '../arch/machine.ts';
import type { Range } from '../core/address.ts';
import { bit, fits } from '../core/bits.ts';
import { hex } from '../core/format.ts';
import { InputError, type Location } from '../core/input-error.ts';
import { suggestion } from '../core/suggest.ts';
import { decimalHint, doubtsAbout } from './doubts.ts';
import { type Expression, parseExpression } from './expression.ts';
import { parseCount, parseSize } from './numbers.ts';
import { at, partOf, type SourceLine, type Token } from './tokens.ts';

export interface KeyValue {
  readonly key: string;
  readonly token: Token;
  /** Reads the part after the `=`. */
  readonly value: Arguments;
}

/** The words after a command's name. Each method takes some, and points at the word that is wrong. */
export class Arguments {
  private position = 0;

  constructor(
    private readonly line: SourceLine,
    private readonly tokens: readonly Token[],
    /** The command's name, as a token. */
    readonly name: Token,
    private readonly usage: string,
    /** Gathers remarks on numbers that were probably not meant as hex. */
    private readonly doubts: Set<string>,
  ) {}

  get done(): boolean {
    return this.position >= this.tokens.length;
  }

  /** The next word, in lower case. */
  get upcoming(): string {
    return this.tokens[this.position]?.text.toLowerCase() ?? '';
  }

  get nextIsQuoted(): boolean {
    const token = this.tokens[this.position];
    return token !== undefined && this.isQuoted(token);
  }

  get location(): Location {
    return at(this.line, this.name.start);
  }

  error(token: Token, cause: string, hint = `usage: ${this.usage}`): InputError {
    return new InputError(cause, hint, at(this.line, token.start));
  }

  /** Runs `work`, and points at `token` if that finds a mistake. */
  blaming<Result>(token: Token, work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw error instanceof InputError ? error.at(at(this.line, token.start)) : error;
    }
  }

  word(what: string): Token {
    const token = this.tokens[this.position++];
    if (token) return token;
    const end = (this.tokens.at(-1) ?? this.name).end;
    throw this.error({ text: '', start: end, end }, `${this.name.text.toLowerCase()} needs ${what}`);
  }

  accept<Choice extends string>(words: readonly Choice[]): Choice | undefined {
    const word = words.find((candidate) => candidate === this.upcoming);
    if (word) this.position++;
    return word;
  }

  choice<Choice extends string>(what: string, choices: readonly Choice[]): Choice {
    const chosen = this.accept(choices);
    if (chosen) return chosen;
    const token = this.word(`${what}: ${choices.join(', ')}`);
    throw this.error(token, `"${token.text}" is not ${what}`, suggestion(token.text, choices));
  }

  count(what: string, max: number | bigint = Number.MAX_SAFE_INTEGER, min: number | bigint = 0): number {
    return Number(this.bounded(what, parseCount, 'counts are decimal unless they start with 0x', min, max));
  }

  size(what: string, max: bigint = bit(64), min = 0n): bigint {
    return this.bounded(what, parseSize, 'write a size like 4096, 0x1000, 4K, 128M or 2G', min, max);
  }

  /** A hex value or expression. `check` may refuse the result. */
  hex(what: string, width = 64, check?: (value: bigint, machine: Machine) => unknown): Expression {
    const token = this.joined(what);
    return this.expressionOf(token, (value, machine) => {
      if (!fits(value, width))
        throw new InputError(
          `${hex(value)} does not fit in ${width} bits`,
          `the most is ${hex(bit(width) - 1n)}${decimalHint(token.text, bit(width) - 1n)}`,
        );
      check?.(value, machine);
    });
  }

  /** As `hex`, for a value that people think of in decimal. */
  quantity(what: string, width = 64): Expression {
    const from = this.position;
    for (const doubt of doubtsAbout(this.joined(what).text, true)) this.doubts.add(doubt);
    this.position = from;
    return this.hex(what, width);
  }

  va(what = 'a virtual address'): Expression {
    return this.hex(what, 64, (va, machine) => machine.checkVa(va));
  }

  /** The end of a range, which may be just past the last address. */
  end(what: string): Expression {
    return this.endOf(this.joined(what));
  }

  /** `START..END`, with END excluded, or one address that stands for `single` bytes. */
  range(what: string, single: (start: bigint, machine: Machine) => bigint): (machine: Machine) => Range {
    const token = this.joined(what);
    const dots = token.text.indexOf('..');
    const start = this.within(partOf(token, 0, dots < 0 ? undefined : dots)).hex(what);
    const end = dots < 0 ? undefined : this.endOf(partOf(token, dots + 2));
    return (machine) => {
      const from = start(machine);
      const range = { start: from, end: end ? end(machine) : from + single(from, machine) };
      if (range.start < range.end) return range;
      throw this.error(
        token,
        `the range ${hex(range.start)}..${hex(range.end)} is empty`,
        'the end is excluded, and must be above the start',
      );
    };
  }

  /** Takes the next word if it is `key=value`. */
  keyValue(): KeyValue | undefined {
    const token = this.tokens[this.position];
    const equals = token?.text.indexOf('=') ?? -1;
    if (!token || equals < 1) return undefined;
    this.position++;
    return {
      key: token.text.slice(0, equals).toLowerCase(),
      token,
      value: this.within(partOf(token, equals + 1), partOf(token, 0, equals)),
    };
  }

  /** Takes the next word if it is `key=value` with this key, and returns the reader of its value. */
  option(key: string): Arguments | undefined {
    return this.upcoming.startsWith(`${key}=`) ? this.keyValue()?.value : undefined;
  }

  /** One word of comma-separated items. */
  items(what: string): Arguments[] {
    const token = this.word(what);
    return [...token.text.matchAll(/[^,]+/g)].map(({ index, 0: item }) =>
      this.within(partOf(token, index, index + item.length)),
    );
  }

  /** The remaining words, to be read later and perhaps more than once. */
  defer(): () => Arguments {
    const rest = this.tokens.slice(this.position);
    this.position = this.tokens.length;
    return () => new Arguments(this.line, rest, this.name, this.usage, this.doubts);
  }

  /** The rest of the line as it is written, or the content of one quoted word. */
  restOfLine(): string {
    const rest = this.tokens.slice(this.position);
    this.position = this.tokens.length;
    const [first] = rest;
    const text = this.line.text.slice(first?.start ?? 0, rest.at(-1)?.end ?? 0);
    return rest.length === 1 && first && first.text.length < text.length - 1 ? first.text : text;
  }

  /** The words as one name, so that a path with spaces needs no quotes, up to a `stopWord` that has `after` more behind it, besides options. */
  path(stopWord: string, after: number): Token {
    const first = this.word('a file name');
    let last = first;
    while (
      !this.done &&
      !(
        this.upcoming === stopWord &&
        this.position === this.tokens.findLastIndex(({ text }) => !/^\w+=/.test(text)) - after
      ) &&
      !this.isQuoted(first)
    )
      last = this.word('');
    return last === first
      ? first
      : { text: this.line.text.slice(first.start, last.end), start: first.start, end: last.end };
  }

  finish(): void {
    const extra = this.tokens[this.position];
    if (extra) throw this.error(extra, `"${extra.text}" is one word too many`);
  }

  private isQuoted(token: Token): boolean {
    return token.end - token.start >= token.text.length + 2;
  }

  private within(token: Token, name = this.name): Arguments {
    return new Arguments(
      this.line,
      token.text ? [token] : [],
      token.text ? name : { ...name, end: token.end },
      this.usage,
      this.doubts,
    );
  }

  private bounded(
    what: string,
    parse: (text: string) => bigint | undefined,
    hint: string,
    min: number | bigint,
    max: number | bigint,
  ): bigint {
    const token = this.word(what);
    const value = parse(token.text);
    if (value === undefined) throw this.error(token, `"${token.text}" is not ${what}`, hint);
    if (value < min || value > max)
      throw this.error(token, `${token.text} is out of range for ${what}`, `give ${min} to ${max}`);
    return value;
  }

  private endOf(token: Token): Expression {
    return this.expressionOf(token, (value) => {
      if (value > bit(64)) throw new InputError(`${hex(value)} is past the end of a 64-bit address space`);
    });
  }

  private expressionOf(token: Token, check: (value: bigint, machine: Machine) => void): Expression {
    const expression = parseExpression(token.text, (offset) => at(this.line, token.start + offset));
    for (const doubt of doubtsAbout(token.text)) this.doubts.add(doubt);
    return (machine) =>
      this.blaming(token, () => {
        const value = expression(machine);
        if (value < 0n)
          throw new InputError(`${token.text} is negative`, 'addresses and values are unsigned');
        check(value, machine);
        return value;
      });
  }

  /** One word, or several where an operator or an open parenthesis ties them together: `$cr3 + 0xffc`. */
  private joined(what: string): Token {
    const first = this.word(what);
    let { text, end } = first;
    while (
      !this.done &&
      (/^(?:[-+*/%&|^]|<<|>>|\.\.|\))$/.test(this.upcoming) ||
        /(?:[-+*/%&|^<>(~]|\.\.)$/.test(text.slice(-2)))
    ) {
      end = this.word('').end;
      text = this.line.text.slice(first.start, end);
    }
    return { text, start: first.start, end };
  }
}
