export type Motion = 'up' | 'down' | 'page-up' | 'page-down' | 'home' | 'end';

/** The lines that a motion covers, downward. */
export function distanceOf(motion: Motion, page: number, whole = Number.POSITIVE_INFINITY): number {
  const lines = motion === 'up' || motion === 'down' ? 1 : motion.startsWith('page') ? page : whole;
  return motion.endsWith('up') || motion === 'home' ? -lines : lines;
}

const clamp = (value: number, most: number) => Math.max(0, Math.min(value, most));

/** The visible part of a list. It learns the sizes when it is drawn, and keys move it within them. */
export class Scroller {
  #top = 0;
  #selected = 0;
  #follows = true;
  #total = 0;
  #height = 1;

  get top(): number {
    return this.#top;
  }

  /** The line with the cursor, in lists that have one. */
  get selected(): number {
    return this.#selected;
  }

  /** Whether drawing may move the view to where the action is. The user's own scrolling turns that off. */
  get follows(): boolean {
    return this.#follows;
  }

  /** Differs whenever the same list would be drawn differently. */
  get state(): string {
    return `${this.#top} ${this.#selected} ${this.#follows}`;
  }

  follow(): void {
    this.#follows = true;
  }

  stopFollowing(): void {
    this.#follows = false;
  }

  /** Returns the index of the first visible line. `wanted` is a line to keep in view. */
  window(total: number, height: number, wanted?: number): number {
    this.#total = total;
    this.#height = height;
    this.#selected = clamp(this.#selected, total - 1);
    if (wanted !== undefined && wanted >= 0)
      this.#top = Math.min(wanted, Math.max(this.#top, wanted - height + 1));
    this.#top = clamp(this.#top, total - height);
    return this.#top;
  }

  /** Returns whether anything moved. */
  scroll(motion: Motion): boolean {
    const before = this.#top;
    this.#top = clamp(before + distanceOf(motion, this.#height), this.#total - this.#height);
    this.#follows = false;
    return this.#top !== before;
  }

  select(motion: Motion, total: number): boolean {
    const before = this.#selected;
    this.#selected = clamp(before + distanceOf(motion, this.#height), total - 1);
    this.#follows = false;
    return this.#selected !== before;
  }

  selectLine(line: number): void {
    this.#selected = line;
  }

  startAt(line: number): void {
    this.#top = line;
  }

  /** Selects a line, brings it to the top, and stays there. */
  jumpTo(line: number): void {
    this.startAt(line);
    this.selectLine(line);
    this.stopFollowing();
  }

  /** `3-7 of 16`, if some of the list is out of view. */
  get position(): string {
    return this.#total > this.#height ? `${this.#top + 1}-${this.#top + this.#height} of ${this.#total}` : '';
  }
}
