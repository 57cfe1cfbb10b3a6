import type { FlushScope, TlbRules } from '../../arch/contract/tlb-rules.ts';
import { alignDown, type Va } from '../../core/address.ts';
import { allows, USER } from '../../core/rights.ts';
import type { Unwound } from '../../sources/symbols/unwind/unwind.ts';
import { type Cached, type Loss, lossesBetween, lossOf } from './losses.ts';
import type { Space } from './space.ts';

/** A write to the tables, or a load of a root that flushed nothing. */
export interface Culprit {
  readonly kind: 'write' | 'load';
  readonly unwound: readonly Unwound[];
}

export interface Stale extends Loss {
  readonly culprit: Culprit;
}

/** A space that is no longer loaded, with the invalidations since. */
interface Leftover {
  readonly space: Space;
  readonly flushes: FlushScope[];
}

const MOST = { stale: 4096, leftovers: 16, flushes: 256 };

function covers({ va, asid, reachesGlobal }: FlushScope, cached: Cached): boolean {
  const isOfSpace = cached.global ? reachesGlobal : asid === undefined || asid === cached.asid;
  const size = cached.groupSize ?? cached.size;
  return isOfSpace && (va === undefined || alignDown(va, size) === alignDown(cached.va, size));
}

/**
 * One CPU's TLB at its worst: any leaf under the loaded root may be cached until an invalidation covers it.
 * So only the entries that the tables no longer bear out are kept.
 */
export class ModelTlb {
  private stale: Stale[] = [];
  private leftovers: Leftover[] = [];
  private lastLoad: Culprit | undefined;
  private readonly seenByUser = new WeakSet<Cached>();

  constructor(
    private readonly rules: TlbRules,
    private loaded: Space,
  ) {}

  get space(): Space {
    return this.loaded;
  }

  /** While it is, no invalidation matters. */
  get isClean(): boolean {
    return this.stale.length === 0 && this.leftovers.length === 0;
  }

  /** The stale entries that an access could use now. */
  get usable(): Stale[] {
    return this.stale.filter(({ cached }) => cached.global || cached.asid === this.loaded.asid);
  }

  /** Whether a return to user mode could show something new. */
  get awaitsReturn(): boolean {
    return (
      this.leftovers.some(({ space }) => space.asid === this.loaded.asid) || this.unseenByUser.length > 0
    );
  }

  private get unseenByUser(): Stale[] {
    return this.usable.filter(
      (each) => allows(each.cached.rights, USER) && !this.seenByUser.has(each.cached),
    );
  }

  usableAt(va: Va): Stale[] {
    return this.usable.filter((each) => va >= each.va && va < each.va + each.size);
  }

  /** The loaded tables have changed. What has been put back is stale no longer. */
  update(space: Space, added: readonly Stale[] = []): void {
    this.loaded = space;
    const remaining = this.stale.flatMap((each) => {
      if (!each.cached.global && each.cached.asid !== space.asid) return each;
      // A page that was unmapped and then mapped again has moved.
      const loss = lossOf(each.cached, space);
      return loss ? { ...loss, culprit: each.culprit } : [];
    });
    this.stale = [...remaining, ...added].slice(0, MOST.stale);
  }

  /** For a change that was not followed, in which anything may have been flushed. */
  restart(space: Space): void {
    [this.loaded, this.stale, this.leftovers] = [space, [], []];
  }

  load(space: Space, culprit: Culprit): void {
    const { loaded } = this;
    if (loaded.isOff || loaded.selection.shape !== space.selection.shape) this.restart(space);
    else if (loaded.selection !== space.selection) {
      this.leftovers = [...this.leftovers, { space: loaded, flushes: [] }].slice(-MOST.leftovers);
      this.lastLoad = culprit;
    }
    this.update(space);
  }

  flush(scope: FlushScope): void {
    this.stale = this.stale.filter(({ cached }) => !covers(scope, cached));
    // A leftover's global pages are given up with the rest: following them would cost a stop at every return.
    this.leftovers = this.leftovers.filter(({ space, flushes }) => {
      const isWhole = scope.va === undefined && (scope.asid ?? space.asid) === space.asid;
      return !isWhole && flushes.push(scope) <= MOST.flushes;
    });
  }

  drop(dropped: readonly Stale[]): void {
    this.stale = this.stale.filter((each) => !dropped.includes(each));
  }

  /** Returns the stale entries that user mode can use for the first time. */
  returnToUser(): Stale[] {
    const { loaded, lastLoad: culprit } = this;
    const due = this.leftovers.filter(({ space }) => space.asid === loaded.asid);
    this.leftovers = this.leftovers.filter((each) => !due.includes(each));
    const known = new Set(this.usable.map(({ va }) => va));
    for (const { space, flushes } of due)
      for (const loss of lossesBetween(space, loaded, this.rules, USER))
        if (culprit && !known.has(loss.va) && !flushes.some((scope) => covers(scope, loss.cached)))
          this.stale.push({ ...loss, culprit });
    const exposed = this.unseenByUser;
    for (const each of exposed) this.seenByUser.add(each.cached);
    return exposed;
  }
}
