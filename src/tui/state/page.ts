import { Scroller } from './scroller.ts';

/** Text that is too long for a message. */
export class Page {
  readonly scroller = new Scroller();
  #isSearched = false;

  constructor(
    readonly title: string,
    readonly lines: readonly string[],
    /** The commands that `why` suggests. */
    readonly fix?: readonly string[],
    /** The page that Esc goes back to. */
    readonly parent?: Page,
  ) {}

  /** A zoom keeps the whole screen, however little it has to show. */
  get wantedRows(): number {
    return this.parent?.wantedRows ?? this.lines.length;
  }

  get isSearched(): boolean {
    return this.#isSearched;
  }

  /** Brings the next line that holds `text` to the top. Returns whether there is one. */
  search(text: string): boolean {
    const { scroller, lines } = this;
    this.#isSearched = true;
    const from = scroller.follows ? -1 : Math.max(scroller.top, scroller.selected);
    const index = lines.findIndex((line, at) => at > from && line.toLowerCase().includes(text.toLowerCase()));
    if (index >= 0) scroller.jumpTo(index);
    return index >= 0;
  }
}
