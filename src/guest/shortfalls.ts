import type { Purpose } from './stub/points.ts';

/** What could not be armed in one run of the guest. A run may never end, so the user is told at once. */
export class Shortfalls {
  onNews: (text: string) => void = () => {};
  private readonly purposes = new Set<Purpose>();
  private readonly untold: string[] = [];

  /** A run arms its points many times, and each purpose is told of once. */
  add(shortfalls: ReadonlyMap<Purpose, string>): void {
    for (const [purpose, text] of shortfalls) {
      if (this.purposes.has(purpose)) continue;
      this.purposes.add(purpose);
      this.untold.push(text);
      this.onNews(text);
    }
  }

  take(): string[] {
    return this.untold.splice(0);
  }
}
