/** Stands where something has been taken. The clean-up leaves no control character in a paste. */
const TAKEN = '\x01';

/** A cleaned paste, from which each reader takes its own, so that nothing is read twice and the rest can be counted. */
export class PasteText {
  constructor(private remaining: string) {}

  get rest(): string {
    return this.remaining;
  }

  /** The lines with words in them that no reader has touched. */
  get untouchedLines(): number {
    return this.remaining.split('\n').filter((line) => /\w/.test(line) && !line.includes(TAKEN)).length;
  }

  has(pattern: RegExp): boolean {
    return this.remaining.search(pattern) >= 0;
  }

  /** Every match, with `^` and `$` at each line. */
  take(pattern: RegExp): RegExpExecArray[] {
    const everywhere = new RegExp(pattern.source, `gm${pattern.flags.replace(/[gm]/g, '')}`);
    const matches = [...this.remaining.matchAll(everywhere)];
    if (matches.length > 0)
      this.remaining = this.remaining.replace(everywhere, (match) => match.replace(/[^\n]+/g, TAKEN));
    return matches;
  }

  /** The hex number in the first group of the first match. */
  takeHex(pattern: RegExp): bigint | undefined {
    const digits = this.take(pattern)[0]?.[1];
    return digits === undefined ? undefined : hexOf(digits);
  }

  /** Takes the lines for which `wants` is true. */
  takeLines(wants: (line: string) => boolean): void {
    this.remaining = this.remaining.replace(/^.+$/gm, (line) => (wants(line) ? TAKEN : line));
  }
}

/** With or without 0x, and with WinDbg's backtick in the middle. */
export const hexOf = (digits = '0'): bigint => BigInt(`0x${digits.replace(/^0x|`/gi, '')}`);
