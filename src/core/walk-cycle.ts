import { type AccessRequest, type Ending, faulted, type Resolution, reached } from './access.ts';
import type { Va } from './address.ts';
import type { Clearance } from './clearance.ts';
import type { Cause, Fault } from './fault.ts';
import type { StepEvent, Steps } from './step-event.ts';
import type { GuestTag, TlbTag } from './tlb.ts';
import { covers, isVisible, type Tlb } from './tlb.ts';
import { cleanHitStep, fillSteps, hitStep, lookupStep, missStep } from './tlb-steps.ts';
import { paOf, type Staleness, type Translation } from './translation.ts';

/** An MMU that refills its TLB by itself. `va` and `asid` are the TLB's key. */
export interface Walker<Search> {
  readonly tlb: Tlb<Translation>;
  readonly guest?: GuestTag | undefined;
  /** What happens on a miss, for the log. */
  readonly onMiss: string;
  /** Whether a fault drops the page's TLB entry, as x86 promises. */
  readonly dropsOnFault: boolean;
  /** Searches the tables and changes nothing. */
  search(request: AccessRequest, va: Va, asid: number): Steps<Search>;
  conclude(search: Search, request: AccessRequest, va: Va, asid: number): Translation | WalkFailure;
  /** Why a translation does not allow an access; empty if it does. */
  denials(translation: Translation, request: AccessRequest): readonly Cause[];
  permissionFault(causes: readonly Cause[], translation: Translation, request: AccessRequest): Fault;
  /** Why the access is allowed, or that it is not, for the log. It must not look at the machine. */
  rightsText(translation: Translation, request: AccessRequest, allowed: boolean): string;
  /** Whether `mark` may write, where it has to and memory is guarded. */
  clearMark?(found: Translation, request: AccessRequest): Clearance | undefined;
  /** Sets accessed and dirty bits. Returns the step for that, if any bit was clear. */
  mark(found: Translation, request: AccessRequest): StepEvent | undefined;
  staleness(slot: number): Staleness | undefined;
  /** What a self-map address exposes. */
  selfMapNote?(translation: Translation, va: Va): string;
}

export interface WalkFailure {
  readonly failure: Ending;
  readonly selfMap: boolean;
}

/** Look up; on a miss walk, check, mark and fill. */
export function* walkCycle<Search>(
  walker: Walker<Search>,
  request: AccessRequest,
  va: Va,
  asid: number,
): Steps<Resolution> {
  const told = !request.quiet;
  if (told) yield lookupStep(request);
  const slot = walker.tlb.find(va, asid, walker.guest);
  const cached = slot < 0 ? undefined : walker.tlb.entries[slot];
  const tlb = cached ? 'hit' : 'miss';

  if (cached) {
    walker.tlb.countHit(slot);
    const denials = walker.denials(cached, request);
    if (request.kind !== 'write' || cached.dirty || denials.length > 0) {
      const stale = walker.staleness(slot);
      const { selfMap } = cached;
      if (told) {
        const note = selfMap ? walker.selfMapNote?.(cached, va) : undefined;
        const hit = hitStep(request.va, slot, cached, stale, note);
        yield stale || denials.length > 0 ? { ...hit, untaken: [...walker.search(request, va, asid)] } : hit;
      }
      if (denials.length > 0 && walker.dropsOnFault) dropPage(walker.tlb, va, asid, walker.guest);
      return { ending: endingOf(walker, cached, denials, request, va), tlb, stale, selfMap };
    }
    yield cleanHitStep(request.va, slot, cached);
    walker.tlb.discard((entry) => covers(entry, va) && isVisible(entry, asid, walker.guest));
  } else {
    walker.tlb.countMiss();
    if (told) yield missStep(request.va, walker.onMiss);
  }

  const found = walker.conclude(yield* walker.search(request, va, asid), request, va, asid);
  const { selfMap } = found;
  if ('failure' in found) return { ending: found.failure, tlb, stale: undefined, selfMap };
  const denials = walker.denials(found, request);
  if (told) yield rightsStep(walker, found, request, denials.length === 0);
  if (denials.length === 0) {
    const clearance = walker.clearMark?.(found, request);
    if (clearance && told) yield clearance.step;
    if (clearance?.fault) return { ending: faulted(clearance.fault), tlb, stale: undefined, selfMap };
    const marking = walker.mark(found, request);
    if (marking) yield marking;
    const entry = request.kind === 'write' ? { ...found, dirty: true } : found;
    if (told) yield* fillSteps(walker.tlb, entry);
    else walker.tlb.insert(entry);
  }
  return { ending: endingOf(walker, found, denials, request, va), tlb, stale: undefined, selfMap };
}

function endingOf(
  walker: Walker<unknown>,
  page: Translation,
  denials: readonly Cause[],
  request: AccessRequest,
  va: Va,
): Ending {
  return denials.length === 0
    ? reached(paOf(page, va), page.size)
    : faulted(walker.permissionFault(denials, page, request));
}

export function rightsStep(
  walker: Walker<unknown>,
  found: Translation,
  request: AccessRequest,
  allowed: boolean,
): StepEvent {
  return {
    kind: 'rights',
    label: 'CPU',
    text: () => walker.rightsText(found, request, allowed),
    part: 'offset',
    refuses: !allowed,
  };
}

export function dropPage<Entry extends TlbTag>(
  tlb: Tlb<Entry>,
  va: Va,
  asid: number,
  guest?: GuestTag,
): void {
  tlb.drop((entry) => covers(entry, va) && isVisible(entry, asid, guest));
}
