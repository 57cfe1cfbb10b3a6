import type { Va } from '../../core/address.ts';
import type { RunPlan } from '../run-plan.ts';
import type { Point } from '../stub/points.ts';
import { Allowance } from './allowance.ts';

const LOOK_MS = { first: 25, most: 800 };
const pageOf = (va: Va) => va >> 12n;

/**
 * A breakpoint catches a fault before its handler runs, but each hit discards all translated code, and
 * the rest of its page runs some fifteen times slower. So each is armed only for as long as it is cheap.
 */
export class Stakeout {
  private readonly allowances = new Map<Va, Allowance>();
  /** Those that were armed for nothing, and will not be again. */
  private readonly retired = new Set<Va>();
  private readonly vainHits = new Map<Va, number>();
  private armed: readonly Point[] = [];
  private lookMs = LOOK_MS.first;

  plan(wanted: readonly Point[]): RunPlan {
    const points = wanted.filter(({ va }) => !this.retired.has(va) && this.allowanceOf(va).isAvailable);
    if (points.some(({ va }) => !this.isArmed(va))) this.lookMs = LOOK_MS.first;
    this.armed = points;
    return { points, limitMs: this.lookMs };
  }

  isArmed(va: Va): boolean {
    return this.armed.some((point) => point.va === va);
  }

  /** `wasWorthIt` is for a hit that caught a fault, or could have caught one that nothing else would. */
  noteHit(ip: Va, wasWorthIt: boolean): void {
    const here = this.armed.filter(({ va, length }) => va === ip && length === undefined);
    for (const { va, purpose } of here.length > 0 ? here : this.armed.filter(({ length }) => length)) {
      this.allowanceOf(va).spend();
      const hits = wasWorthIt ? 0 : (this.vainHits.get(va) ?? 0) + 1;
      this.vainHits.set(va, hits);
      if (hits >= (purpose.patience ?? Number.POSITIVE_INFINITY)) this.retired.add(va);
    }
  }

  /** A page where CPUs are found at a random moment is one that they spend their time in. */
  noteSample(ips: readonly Va[]): void {
    const slowed = this.armed.filter(
      ({ va, length }) => !length && ips.some((ip) => pageOf(ip) === pageOf(va)),
    );
    for (const { va } of slowed) this.allowanceOf(va).spendHalf();
    this.lookMs = slowed.length > 0 ? LOOK_MS.first : Math.min(2 * this.lookMs, LOOK_MS.most);
  }

  private allowanceOf(va: Va): Allowance {
    const allowance = this.allowances.get(va) ?? new Allowance(6, 60, 3);
    this.allowances.set(va, allowance);
    return allowance;
  }
}
