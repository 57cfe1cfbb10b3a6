// The lines of valgrind's lackey, `I  0400a1b0,3`, and of Dinero's din, `2 400a1b0`.
// They are read as bytes and 32-bit halves, since strings and `bigint`s would take most of the time.
import { InputError } from '../../core/input-error.ts';

export interface TraceSink {
  /** The halves of the address are signed 32-bit numbers. */
  access(high: number, low: number, size: number): void;
  flush(): void;
}

const codeOf = (character: string) => character.charCodeAt(0);
const [TAB, LF, CR, SPACE, COMMA, ZERO, X] = [9, 10, 13, 32, 44, 48, 120] as const;
const LOWER_CASE = 32;
const LARGEST_ACCESS = 65_536;
const LONGEST_LINE = 2 ** 20;

const DIGITS = Int8Array.from({ length: 256 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);
const [LACKEY, DIN, FLUSH] = [1, 2, 3] as const;
const LABELS = new Uint8Array(256);
for (const label of 'ILSM') LABELS[codeOf(label)] = LACKEY;
for (const label of '0123') LABELS[codeOf(label)] = DIN;
LABELS[codeOf('4')] = FLUSH;

/** Blank lines, comments, valgrind's own messages and lackey's superblocks. */
const REMARK = /^(?:$|#|(?:==|--|\*\*)[\d:. ]+(?:==|--|\*\*)|SB [\da-f]+$)/;
const FORMS =
  "lackey's lines are I, L, S or M, a hex address, a comma and a decimal size; din's are a label from 0 to 4 and a hex address. " +
  "valgrind's --log-file keeps the program's own output out of a trace";

const isBlank = (code: number | undefined) => code === SPACE || code === TAB;

/** Takes a trace in pieces that may end anywhere. */
export class TraceLines {
  private line = 0;
  private rest: Buffer = Buffer.alloc(0);

  constructor(
    private readonly name: string,
    private readonly sink: TraceSink,
  ) {}

  feed(piece: Buffer): void {
    const bytes = Buffer.concat([this.rest, piece]);
    // A last CR may be half of a line break.
    const end = Math.max(bytes.lastIndexOf(LF), bytes.subarray(0, -1).lastIndexOf(CR)) + 1;
    for (let at = 0; at < end; ) at = this.takeLine(bytes, at);
    this.rest = bytes.subarray(end);
    if (this.rest.length > LONGEST_LINE)
      throw new InputError(`line ${this.line + 1} of ${this.name} is too long for a trace`, FORMS);
  }

  /** Takes a last line that has no line break. */
  finish(): void {
    this.feed(Buffer.of(LF));
  }

  /** Returns where the next line starts. There is a line break ahead, which ends every loop. */
  private takeLine(bytes: Buffer, start: number): number {
    this.line++;
    let at = start;
    while (isBlank(bytes[at])) at++;
    const label = LABELS[bytes[at] as number];
    if (!label || !isBlank(bytes[at + 1])) return this.takeRemark(bytes, start);
    at += 2;
    while (isBlank(bytes[at])) at++;
    if (bytes[at] === ZERO && ((bytes[at + 1] as number) | LOWER_CASE) === X) at += 2;

    const first = at;
    let high = 0;
    let low = 0;
    for (
      let digit = DIGITS[bytes[at] as number] as number;
      digit >= 0;
      digit = DIGITS[bytes[++at] as number] as number
    ) {
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | digit;
    }
    if (at === first) throw this.error(bytes, start, 'a hex address is missing');
    if (at - first > 16) throw this.error(bytes, start, 'the address has more than 16 digits');

    let size = 1;
    if (label === LACKEY) {
      if (bytes[at] !== COMMA) throw this.error(bytes, start, 'a comma and a size should follow the address');
      at++;
      while (isBlank(bytes[at])) at++;
      const digits = at;
      for (size = 0; ((bytes[at] as number) - ZERO) >>> 0 < 10; at++)
        size = size * 10 + (bytes[at] as number) - ZERO;
      if (at === digits || size > LARGEST_ACCESS)
        throw this.error(bytes, start, `the size is not a decimal number up to ${LARGEST_ACCESS}`);
    }
    if ((bytes[at] as number) > SPACE)
      throw this.error(bytes, start, label === LACKEY ? 'the size is not decimal' : 'the address is not hex');
    if (label === FLUSH) this.sink.flush();
    else this.sink.access(high, low, size || 1);
    return nextLine(bytes, at);
  }

  private takeRemark(bytes: Buffer, start: number): number {
    if (!REMARK.test(textAt(bytes, start).trim()))
      throw this.error(bytes, start, 'this is no line of a lackey or din trace');
    return nextLine(bytes, start);
  }

  private error(bytes: Buffer, start: number, cause: string): InputError {
    const text = textAt(bytes, start).slice(0, 72);
    const trouble = text.includes('\x1b[') ? "the line holds a terminal's colour codes" : cause;
    return new InputError(trouble, FORMS, { file: this.name, line: this.line, column: 1, text });
  }
}

function nextLine(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] !== LF && bytes[at] !== CR) at++;
  return at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
}

const textAt = (bytes: Buffer, start: number) =>
  bytes.toString('utf8', start, nextLine(bytes, start)).trimEnd();
