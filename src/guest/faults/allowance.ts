/** Something costly that may be done often for a while, and then only at a steady low rate. */
export class Allowance {
  private refilledAt = Date.now();
  private isSpent = false;

  constructor(
    /** It starts with this many, and once spent it waits until it has as many again. */
    private readonly fresh: number,
    private readonly most: number,
    private readonly perSecond: number,
    private left = fresh,
  ) {}

  get isAvailable(): boolean {
    const now = Date.now();
    this.left = Math.min(this.most, this.left + ((now - this.refilledAt) / 1000) * this.perSecond);
    this.refilledAt = now;
    this.isSpent = this.left < (this.isSpent ? this.fresh : 1);
    return !this.isSpent;
  }

  spend(): void {
    this.left--;
  }

  /** Twice in a row uses up whatever there is. */
  spendHalf(): void {
    this.left = Math.min(this.left, this.fresh) - this.fresh / 2;
  }
}
