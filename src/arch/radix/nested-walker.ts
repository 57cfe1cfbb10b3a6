import { type AccessRequest, type Ending, faulted } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, equalApartFrom } from '../../core/bits.ts';
import type { Clearance } from '../../core/clearance.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import type { Hardware } from '../../core/hardware.ts';
import { ALL_RIGHTS } from '../../core/rights.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import { finish, type StepEvent, type Steps } from '../../core/step-event.ts';
import { paOf, type Staleness, type Translation } from '../../core/translation.ts';
import { rightsStep, type Walker, type WalkFailure } from '../../core/walk-cycle.ts';
import { distinctWords } from '../../core/word.ts';
import { combine, firstPageOf, secondPageOf } from './combined.ts';
import type { EntryPlace } from './guard.ts';
import { asInner, noWalkStep, secondRightsText, tableDeniedStep } from './nested-steps.ts';
import type { SecondStage } from './paging.ts';
import { type Walk, walk } from './walk.ts';
import { markStep } from './walk-steps.ts';
import { RadixWalker } from './walker.ts';

type Found = Translation | WalkFailure;

/** A page of one stage, and the access that goes through it. */
interface Use {
  readonly walker: RadixWalker;
  readonly page: Translation;
  request: AccessRequest;
}

const UNREACHABLE: Ending = { outcome: 'unbacked', causes: [] };

const inFirstStage = (fault: Fault): Fault => ({ ...fault, meaning: `stage 1: ${fault.meaning}` });
const failed = (failure: Ending): WalkFailure => ({ failure, selfMap: false });

/** Two radix walkers, of which the second serves as the memory of the first. */
export class NestedWalker implements Walker<Found> {
  readonly tlb;
  readonly guest;
  readonly onMiss: string;
  readonly dropsOnFault: boolean;
  readonly second: RadixWalker<SecondStage>;
  private readonly judge: StalenessJudge;
  /** What each search went through, which is marked only once the whole access is allowed. */
  private readonly uses = new WeakMap<Translation, readonly Use[]>();

  constructor(
    private readonly hardware: Hardware,
    readonly first: RadixWalker,
    second: SecondStage,
  ) {
    const { tlb, paging } = first;
    this.tlb = tlb;
    this.guest = first.guest;
    this.dropsOnFault = first.dropsOnFault;
    this.second = new RadixWalker(hardware, tlb, second);
    this.onMiss = paging.off
      ? `${paging.bypass('read')}, so only ${second.title} translates`
      : `${first.onMiss}, through ${second.title}`;
    const current = (entry: Translation) => this.lookUp(entry.va);
    this.judge = new StalenessJudge(hardware, tlb, { ...first.stalenessRules, current });
  }

  /** The first stage's walk of an untagged address, whatever the second one's rights. Changes nothing. */
  walkOf(va: Va): Walk {
    const { second, hardware } = this;
    function* toHost({ pa }: EntryPlace): Steps<Pa | Ending> {
      const gpa = BigInt(pa);
      if (second.paging.addressFlaw(gpa)) return UNREACHABLE;
      const page = second.translationOf(
        yield* walk(hardware.memory, second.paging.treeFor(gpa), gpa, true),
        gpa,
      );
      return page ? paOf(page, gpa) : UNREACHABLE;
    }
    return finish(
      walk(hardware.memory, this.first.paging.treeFor(va), va, true, undefined, undefined, toHost),
    );
  }

  /** What the first stage alone says. */
  guestPage(va: Va): Translation | undefined {
    const { first } = this;
    if (first.paging.addressFlaw(va)) return undefined;
    return first.paging.off ? this.untranslated() : first.translationOf(this.walkOf(va), va);
  }

  hostAddress(gpa: Pa): Pa | undefined {
    const page = this.second.lookUp(BigInt(gpa));
    return page && paOf(page, BigInt(gpa));
  }

  /** The second stage's fault when a walk reads the guest's entry at a guest-physical place, or also `marks` it. */
  tableFault(place: EntryPlace, marks: boolean): Fault | undefined {
    const tables: Use[] = [];
    const reached = finish(this.reachEntry(place, { kind: 'read', va: 0n, size: 1, quiet: true }, tables));
    const [use] = marks ? tables : [];
    const ending =
      typeof reached === 'bigint'
        ? use && finish(this.checkTable({ ...use, request: { ...use.request, kind: 'write' } }))
        : reached;
    return ending?.outcome === 'fault' && ending.fault.secondStage ? ending.fault : undefined;
  }

  lookUp(va: Va): Translation | undefined {
    const own = this.guestPage(va);
    const host = own && this.second.lookUp(BigInt(paOf(own, va)));
    return host && combine(va, own, host, []);
  }

  *search(request: AccessRequest, va: Va): Steps<Found> {
    const { first, second } = this;
    const tables: Use[] = [];
    const own = first.paging.off ? this.untranslated() : yield* this.searchFirst(request, va, tables);
    if ('failure' in own) return own;
    const inner = { ...request, va: BigInt(paOf(own, va)), onBehalfOf: { request, table: undefined } };
    const host = yield* this.searchSecond(inner);
    if ('failure' in host) return { ...host, selfMap: own.selfMap };
    const found = combine(
      va,
      own,
      host,
      tables.map(({ page }) => page),
    );
    this.uses.set(found, [
      { walker: first, page: own, request },
      ...tables,
      { walker: second, page: host, request: inner },
    ]);
    return found;
  }

  conclude(found: Found): Found {
    return found;
  }

  denials(entry: Translation, request: AccessRequest): readonly Cause[] {
    const own = this.ownDenials(entry, request);
    return own.length > 0 ? own : this.second.denials(secondPageOf(entry), this.innerRequest(entry, request));
  }

  permissionFault(causes: readonly Cause[], entry: Translation, request: AccessRequest): Fault {
    return this.ownDenials(entry, request).length > 0
      ? inFirstStage(this.first.permissionFault(causes, firstPageOf(entry), request))
      : this.second.permissionFault(causes, secondPageOf(entry), this.innerRequest(entry, request));
  }

  /** The first stage's rights have had their step by then. */
  rightsText(entry: Translation, { kind }: AccessRequest, allowed: boolean): string {
    return secondRightsText(this.second.paging, secondPageOf(entry).rights, kind, allowed);
  }

  clearMark(found: Translation): Clearance | undefined {
    const clearances = (this.uses.get(found) ?? []).flatMap(
      ({ walker, page, request }) => walker.clearMark(page, request) ?? [],
    );
    return clearances.find(({ fault }) => fault) ?? clearances.at(-1);
  }

  mark(found: Translation): StepEvent | undefined {
    const marks = (this.uses.get(found) ?? []).flatMap(({ walker, page, request }) =>
      walker.setMarks(page, request.kind),
    );
    return marks.length > 0 ? markStep(marks) : undefined;
  }

  staleness(slot: number): Staleness | undefined {
    const [stale, entry] = [this.judge.of(slot), this.tlb.entries[slot]];
    if (!stale || !entry?.stages) return stale;
    const { paging } = this.second;
    const { va: gpa, sources } = secondPageOf(entry);
    const rewritten = [...sources, ...entry.stages.tableSources].filter(
      ({ pa, size, value }) =>
        !equalApartFrom(paging.usageBits, value, this.hardware.memory.read(pa, size) ?? 0n),
    );
    const tree = paging.treeFor(gpa);
    const top = finish(walk(this.hardware.memory, tree, gpa, true)).path[0];
    const hasOtherRoot = sources[0] !== undefined && sources[0].pa !== top?.pa;
    if (rewritten.length === 0 && !hasOtherRoot) return stale;
    const changed = distinctWords([...stale.changed, ...rewritten]);
    const register = changed.length === 0 ? tree.register : undefined;
    return { ...stale, changed, register, invalidation: paging.invalidation(gpa), stage: 2 };
  }

  selfMapNote(entry: Translation, va: Va): string {
    return this.first.selfMapNote(firstPageOf(entry), va);
  }

  /** The guest's page, if its rights allow the access. `tables` gets the second stage's page for each entry read. */
  private *searchFirst(request: AccessRequest, va: Va, tables: Use[]): Steps<Found> {
    const { first } = this;
    const walked = yield* first.searchThrough(
      (place) => this.reachEntry(place, request, tables),
      request,
      va,
    );
    const { stopped, refused, selfMap } = walked;
    if (stopped) return { failure: stopped, selfMap };
    const page = first.conclude(walked, request, va);
    if ('failure' in page) {
      const { failure } = page;
      return failure.outcome === 'fault' && !refused
        ? { failure: faulted(inFirstStage(failure.fault)), selfMap }
        : page;
    }
    const denials = first.denials(page, request);
    if (!request.quiet) yield rightsStep(first, page, request, denials.length === 0);
    if (denials.length > 0)
      return { failure: faulted(inFirstStage(first.permissionFault(denials, page, request))), selfMap };

    // Marking an entry is a write to the guest's memory.
    const unmarked = first.unmarked(page, request.kind);
    for (const use of tables.filter((_, depth) => unmarked.some(({ pa }) => pa === walked.path[depth]?.pa))) {
      use.request = { ...use.request, kind: 'write' };
      const refusal = yield* this.checkTable(use);
      if (refusal) return { failure: refusal, selfMap };
    }
    return page;
  }

  private *reachEntry({ pa, level }: EntryPlace, origin: AccessRequest, tables: Use[]): Steps<Pa | Ending> {
    const { second } = this;
    const onBehalfOf = { request: origin, table: level.title };
    const request = {
      kind: second.paging.tableAccess,
      va: BigInt(pa),
      size: level.entrySize,
      quiet: origin.quiet,
      onBehalfOf,
    };
    const page = yield* this.searchSecond(request);
    if ('failure' in page) return page.failure;
    const use = { walker: second, page, request };
    tables.push(use);
    return (yield* this.checkTable(use)) ?? paOf(page, request.va);
  }

  private *checkTable({ page, request }: Use): Steps<Ending | undefined> {
    const { second } = this;
    const denials = second.denials(page, request);
    const leaf = second.pathOf(page).at(-1);
    const unused = leaf && second.paging.usageFault?.(leaf, request.kind);
    const causes = denials.length === 0 && unused ? [unused] : denials;
    if (causes.length === 0) return undefined;
    if (!request.quiet) yield tableDeniedStep(second.paging, page.rights, request);
    return faulted(second.permissionFault(causes, page, request));
  }

  private *searchSecond(request: AccessRequest): Steps<Found> {
    const { second } = this;
    const { paging } = second;
    const { va: gpa, quiet } = request;
    const flaw = paging.treeFor(gpa).refusal ?? paging.addressFlaw(gpa);
    if (flaw && !quiet) yield noWalkStep(paging, request);
    if (flaw) return failed(faulted(paging.fault([flaw], request)));
    return second.conclude(yield* asInner(second.search(request, gpa), paging, request), request, gpa);
  }

  private ownDenials(entry: Translation, request: AccessRequest): readonly Cause[] {
    return this.first.paging.off ? [] : this.first.denials(firstPageOf(entry), request);
  }

  private innerRequest({ gpa, pa, size }: Translation, request: AccessRequest): AccessRequest {
    const va = (gpa ?? pa) + (request.va & (size - 1n));
    return { ...request, va, onBehalfOf: { request, table: undefined } };
  }

  /** With the first stage off, one page that is the whole space. */
  private untranslated(): Translation {
    const page = { va: 0n, pa: 0n, size: bit(64), rights: ALL_RIGHTS, attributes: 0, sources: [] };
    return { ...page, asid: 0, global: true, dirty: true, selfMap: false, guest: this.guest };
  }
}
