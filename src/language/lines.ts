import { InputError } from '../core/input-error.ts';
import type { SourceLine } from './tokens.ts';

const LINE_END = /\r\n?|\n/g;

/** A long stretch is taken in bulk but for this many lines at its end, which can then be reversed one by one. */
const SINGLE_LINES = 1024;

/** Goes through a script's lines without splitting it, which would take many times its size. */
export class LineReader {
  private position = 0;
  private number = 0;
  /** No long stretch starts before this. */
  private searchedTo = 0;

  constructor(
    private readonly text: string,
    private readonly file: string,
    private readonly mostLines: number,
  ) {}

  next(): SourceLine | undefined {
    const { text, position } = this;
    if (position >= text.length) return undefined;
    LINE_END.lastIndex = position;
    const end = LINE_END.exec(text);
    this.advance(end ? LINE_END.lastIndex : text.length, 1);
    const line = text.slice(position, end?.index);
    // Old Windows editors end a file with Ctrl-Z.
    return { file: this.file, line: this.number, text: line === '\x1a' ? '' : line };
  }

  /** Takes the coming lines as one, if very many of them match `pattern`, which is sticky and takes a line with its end. */
  stretch(pattern: RegExp): SourceLine | undefined {
    const { text, position, number } = this;
    if (position < this.searchedTo) return undefined;
    const recentStarts: number[] = [];
    let count = 0;
    pattern.lastIndex = this.searchedTo = position;
    while (pattern.test(text)) {
      recentStarts[count++ % SINGLE_LINES] = this.searchedTo;
      this.searchedTo = pattern.lastIndex;
    }
    if (count < 2 * SINGLE_LINES) return undefined;
    this.advance(recentStarts[count % SINGLE_LINES] ?? position, count - SINGLE_LINES);
    return { file: this.file, line: number + 1, text: text.slice(position, this.position) };
  }

  private advance(position: number, lines: number): void {
    this.position = position;
    this.number += lines;
    if (this.number <= this.mostLines) return;
    throw new InputError(
      `${this.file} has more than ${this.mostLines} lines`,
      'put bulk data in a file, and use `load FILE at PA`',
    );
  }
}
