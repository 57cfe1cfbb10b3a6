// A bare number is hex. These spot the ones that were probably meant otherwise.
import { hex } from '../core/format.ts';

/** Such a number reads as decimal too, and then has another value. */
const AMBIGUOUS = /^[1-9]\d+$/;
const BINARY = /^0b[01]+(?:_[01]+)*$/i;
/** The panes pad addresses to these widths, so `0b100000` may well be one. */
const PADDED_ADDRESS = /^0b[01]{3}000$/i;

const isPowerOfTwo = (value: bigint) => (value & (value - 1n)) === 0n;

/** A size or a mask, such as 4096, 1023 or 12288. */
function isRoundInDecimal(digits: string): boolean {
  const value = BigInt(digits);
  return value >= 127n && (isPowerOfTwo(value) || isPowerOfTwo(value + 1n) || value % 4096n === 0n);
}

function doubtAbout(word: string, suggestsDecimal: boolean): string | undefined {
  if (BINARY.test(word) && !PADDED_ADDRESS.test(word)) {
    const digits = word.replaceAll('_', '');
    return `${word} is read as hex, ${hex(BigInt(`0x${digits}`))}; for the binary number, write ${hex(BigInt(digits))}`;
  }
  if (!AMBIGUOUS.test(word) || word.endsWith('000') || !(suggestsDecimal || isRoundInDecimal(word)))
    return undefined;
  return `${word} is read as hex, 0x${word}, which is ${BigInt(`0x${word}`)}; for decimal, write 0n${word}`;
}

/** `isCount` says that people think of this value in decimal, as they do of a register's narrow field. */
export function doubtsAbout(expression: string, isCount = false): string[] {
  if (/^0x\w+$/.test(expression)) return [];
  // The count of a shift is decimal.
  const words = expression.replace(/(?:<<|>>)\s*\w+/g, ' ').match(/\$?[\w`.]+/g) ?? [];
  const isArithmetic = /[*/%&]/.test(expression) || words.some((word) => /^0x/i.test(word));
  return words.flatMap((word) => doubtAbout(word, isCount || isArithmetic) ?? []);
}

/** For a value that does not fit: what to write instead, if it would fit as decimal. */
export function decimalHint(text: string, most: bigint): string {
  return AMBIGUOUS.test(text) && BigInt(text) <= most
    ? `. ${text} is read as hex; for decimal, write 0n${text}`
    : '';
}
