import { type AccessRequest, type Ending, faulted, type Resolution, reached } from './access.ts';
import type { Va } from './address.ts';
import type { Cause, Fault } from './fault.ts';
import type { Steps } from './step-event.ts';
import { covers, isVisible, type Tlb } from './tlb.ts';
import { fillSteps, hitStep, lookupStep, missStep } from './tlb-steps.ts';
import { paOf, type Staleness, type Translation } from './translation.ts';

/** An MMU that refills its TLB by itself. `va` and `asid` are the TLB's key. */
export interface Walker {
  readonly tlb: Tlb<Translation>;
  /** What happens on a miss, for the log. */
  readonly onMiss: string;
  /** Whether a fault drops the page's TLB entry, as x86 promises. */
  readonly dropsOnFault: boolean;
  /** Searches the tables and changes nothing. */
  walk(request: AccessRequest, va: Va, asid: number): Steps<Translation | WalkFailure>;
  /** Why a translation does not allow an access; empty if it does. */
  denials(translation: Translation, request: AccessRequest): readonly Cause[];
  permissionFault(causes: readonly Cause[], translation: Translation, request: AccessRequest): Fault;
  /** Why the access is allowed, or that it is not, for the log. It must not look at the machine. */
  rightsText(translation: Translation, request: AccessRequest, allowed: boolean): string;
  /** Sets accessed and dirty bits. Returns the translation to cache. */
  mark(found: Translation, request: AccessRequest): Steps<Translation>;
  staleness(slot: number): Staleness | undefined;
  /** What a self-map address exposes. */
  selfMapNote?(translation: Translation, va: Va): string;
}

export interface WalkFailure {
  readonly failure: Ending;
  readonly selfMap: boolean;
}

/** Look up; on a miss walk, check, mark and fill. */
export function* walkCycle(walker: Walker, request: AccessRequest, va: Va, asid: number): Steps<Resolution> {
  const { tlb } = walker;
  yield lookupStep(request);
  const slot = tlb.find(va, asid);
  const cached = slot < 0 ? undefined : tlb.entries[slot];
  if (!cached) {
    tlb.countMiss();
    yield missStep(request.va, walker.onMiss);
    return yield* refill(walker, request, va, asid, 'miss');
  }

  tlb.countHit(slot);
  const denials = walker.denials(cached, request);
  if (request.kind === 'write' && !cached.dirty && denials.length === 0) {
    const hit = hitStep(request.va, slot, cached);
    yield { ...hit, text: () => `${hit.text()}; it is clean, so a write walks again to mark it dirty` };
    dropPage(tlb, va, asid);
    return yield* refill(walker, request, va, asid, 'hit');
  }

  const stale = walker.staleness(slot);
  const { selfMap } = cached;
  yield hitStep(request.va, slot, cached, stale, selfMap ? walker.selfMapNote?.(cached, va) : undefined);
  if (denials.length === 0)
    return { ending: reached(paOf(cached, va), cached.size), tlb: 'hit', stale, selfMap };
  if (walker.dropsOnFault) dropPage(tlb, va, asid);
  return { ending: faulted(walker.permissionFault(denials, cached, request)), tlb: 'hit', stale, selfMap };
}

function* refill(
  walker: Walker,
  request: AccessRequest,
  va: Va,
  asid: number,
  tlb: Resolution['tlb'],
): Steps<Resolution> {
  const found = yield* walker.walk(request, va, asid);
  const ended = (ending: Ending): Resolution => ({ ending, tlb, stale: undefined, selfMap: found.selfMap });
  if ('failure' in found) return ended(found.failure);

  const denials = walker.denials(found, request);
  const allowed = denials.length === 0;
  yield {
    kind: 'rights',
    label: 'CPU',
    text: () => walker.rightsText(found, request, allowed),
    part: 'offset',
  };
  if (!allowed) return ended(faulted(walker.permissionFault(denials, found, request)));

  yield* fillSteps(walker.tlb, yield* walker.mark(found, request));
  return ended(reached(paOf(found, va), found.size));
}

export function dropPage(tlb: Tlb<Translation>, va: Va, asid: number): void {
  tlb.drop((entry) => covers(entry, va) && isVisible(entry, asid));
}
