import { type AccessKind, type AccessRequest, type Ending, faulted } from '../../core/access.ts';
import { alignDown, type Va } from '../../core/address.ts';
import { equalApartFrom } from '../../core/bits.ts';
import type { Clearance } from '../../core/clearance.ts';
import { afterDetour, type Cause, type Fault, hasReason } from '../../core/fault.ts';
import type { Hardware } from '../../core/hardware.ts';
import { ALL_RIGHTS, rightsInWords } from '../../core/rights.ts';
import { StalenessJudge, type StalenessRules } from '../../core/staleness.ts';
import { finish, type StepEvent, type Steps } from '../../core/step-event.ts';
import { type GuestTag, isVisible, type Tlb } from '../../core/tlb.ts';
import type { Staleness, Translation } from '../../core/translation.ts';
import type { Walker, WalkFailure } from '../../core/walk-cycle.ts';
import { flawsFrom, notPresent, outsideMemory, pathOf, unalignedRoot } from './causes.ts';
import { sameMeaning } from './decoded.ts';
import type { EntryRead } from './entry.ts';
import type { EntryPlace } from './guard.ts';
import { outdatedInRegister } from './held-entries.ts';
import type { Paging, SecondStage } from './paging.ts';
import { anchorsOf, exposure } from './self-map.ts';
import type { Tree } from './tree.ts';
import { type ToHost, type Walk, walk } from './walk.ts';
import type { WalkCache } from './walk-cache.ts';
import { type Mark, markStep } from './walk-steps.ts';

const NO_MEMORY = { read: () => undefined };

/** The one walker of every machine with a tree, for one state of the registers. */
export class RadixWalker<P extends Paging = Paging> implements Walker<Walk> {
  readonly onMiss: string;
  readonly dropsOnFault: boolean;
  readonly guest: GuestTag | undefined;
  /** What stands between these tables and this hardware's memory. */
  readonly second: SecondStage | undefined;
  readonly stalenessRules: StalenessRules;
  private readonly judge: StalenessJudge;

  constructor(
    private readonly hardware: Hardware,
    readonly tlb: Tlb<Translation>,
    readonly paging: P,
    private readonly walkCache?: WalkCache,
  ) {
    const [only, other] = paging.trees;
    this.onMiss = `the CPU walks ${other || !only ? 'the tables' : `from ${only.register.toUpperCase()}`}`;
    this.dropsOnFault = paging.dropsOnFault;
    this.guest = paging.guest;
    this.second = hardware.isGuestPhysical ? undefined : paging.second;
    this.stalenessRules = {
      meansTheSame(before, now, entry, depth) {
        const source = pathOf(paging, entry)[depth];
        // Even these can spoil an entry: a RISC-V pointer must have A and D clear.
        if (equalApartFrom(paging.usageBits, before, now))
          return source?.decoded.kind === source?.level.decode(now).kind;
        return source !== undefined && sameMeaning(source.decoded, source.level.decode(now, source.index));
      },
      isActive: (entry) => this.isActive(entry),
      current: (entry) => this.lookUp(entry.va),
      rootRegister(entry) {
        const { refusal, register } = paging.treeFor(entry.va);
        return String(refusal?.culprits[0] ?? register);
      },
      invalidation({ va }) {
        const tree = paging.treeFor(va);
        return tree.held && outdatedInRegister(hardware.memory, tree, va)
          ? tree.held.reload
          : paging.invalidation(va);
      },
    };
    this.judge = new StalenessJudge(hardware, tlb, this.stalenessRules);
  }

  isActive(entry: Translation): boolean {
    const { off, asid } = this.paging;
    return (!off || this.second !== undefined) && isVisible(entry, asid, this.guest);
  }

  pathOf(translation: Translation): EntryRead[] {
    return pathOf(this.paging, translation);
  }

  /** What the tables say about an untagged address, whatever its rights. Changes nothing. */
  lookUp(va: Va): Translation | undefined {
    if (this.paging.addressFlaw(va)) return undefined;
    return this.translationOf(finish(walk(this.hardware.memory, this.paging.treeFor(va), va, true)), va);
  }

  search(request: AccessRequest, va: Va): Steps<Walk> {
    return this.searchThrough(undefined, request, va);
  }

  searchThrough(toHost: ToHost | undefined, request: AccessRequest, va: Va): Steps<Walk> {
    const { guard } = this.paging;
    const clear = guard && ((entry: EntryPlace) => guard.clearEntry(entry, 'read', request));
    const tree = this.paging.treeFor(va);
    return walk(this.hardware.memory, tree, va, request.quiet ?? false, clear, tree.held, toHost);
  }

  conclude(walked: Walk, request: AccessRequest, va: Va): Translation | WalkFailure {
    const { paging } = this;
    const tree = paging.treeFor(va);
    if (tree.refusal) return { failure: faulted(paging.fault([tree.refusal], request)), selfMap: false };
    if (walked.refused) return { failure: faulted(walked.refused), selfMap: walked.selfMap };
    this.walkCache?.note(walked, va, paging);
    const found = this.translationOf(walked, va);
    const leaf = walked.path.at(-1);
    if (!found || !leaf) return { failure: this.failure(walked, tree, request, va), selfMap: walked.selfMap };
    const unused = paging.usageFault?.(leaf, request.kind);
    return unused
      ? { failure: faulted(paging.fault([unused], request, leaf.level)), selfMap: walked.selfMap }
      : found;
  }

  denials(translation: Translation, request: AccessRequest): readonly Cause[] {
    return this.paging.denials(translation, request);
  }

  permissionFault(causes: readonly Cause[], translation: Translation, request: AccessRequest): Fault {
    const level = this.paging.treeFor(translation.va).levels.find(({ span }) => span === translation.size);
    return this.paging.fault(causes, request, level, translation.rights);
  }

  rightsText(translation: Translation, request: AccessRequest, allowed: boolean): string {
    const [{ rights }, { kind }] = [translation, request];
    if (allowed && this.paging.treeFor(translation.va).levels[0]?.codec.isSchematic)
      return `${kind} allowed: a valid page has every right`;
    if (!allowed && hasReason(this.denials(translation, request), 'misaligned-access'))
      return `${kind} denied: it is unaligned, and the page is Device memory`;
    return `${kind} ${this.paging.privilege(kind)} ${allowed ? 'allowed' : 'denied'}: the page is ${this.paging.describeRights?.(translation) ?? rightsInWords(rights)}`;
  }

  clearMark(found: Translation, request: AccessRequest): Clearance | undefined {
    const { guard } = this.paging;
    if (!guard) return undefined;
    const clearances = this.unmarked(found, request.kind).map((entry) =>
      guard.clearEntry(entry, 'write', request),
    );
    return clearances.find(({ fault }) => fault) ?? clearances.at(-1);
  }

  /** The entries that `mark` would write to. */
  unmarked(found: Translation, kind: AccessKind): EntryRead[] {
    return this.pathOf(found).filter((entry) => this.lacksMark(entry, kind));
  }

  lacksMark({ level, decoded, value }: EntryRead, kind: AccessKind): boolean {
    const { paging } = this;
    const wanted = paging.usage(level, decoded.kind === 'leaf', kind);
    return (value & wanted) !== (wanted & ~(paging.clearedByUse ?? 0n));
  }

  mark(found: Translation, { kind }: AccessRequest): StepEvent | undefined {
    const marks = this.setMarks(found, kind);
    return marks.length > 0 ? markStep(marks) : undefined;
  }

  setMarks(found: Translation, kind: AccessKind): Mark[] {
    const { memory } = this.hardware;
    const { levels } = this.paging.treeFor(found.va);
    const { clearedByUse = 0n } = this.paging;
    const marks: Mark[] = [];
    let depth = 0;
    for (const source of found.sources) {
      const level = levels[depth++];
      const wanted = level ? this.paging.usage(level, depth === found.sources.length, kind) : 0n;
      const used = clearedByUse ? wanted & ~clearedByUse : wanted;
      if (!level || (source.value & wanted) === used) continue;
      // Read again: a self-map walk meets an entry twice, and the user may have edited it meanwhile.
      const value = memory.read(source.pa, source.size) ?? 0n;
      const marked = (value & ~wanted) | used;
      if (marked === value) continue;
      memory.write(source.pa, source.size, marked);
      marks.push({
        ...source,
        value: marked,
        bits: marked ^ value,
        level,
        index: level.indexOf(found.va),
      });
    }
    return marks;
  }

  staleness(slot: number): Staleness | undefined {
    return this.judge.of(slot);
  }

  selfMapNote(translation: Translation, va: Va): string {
    const tree = this.paging.treeFor(va);
    return exposure(tree, anchorsOf(tree, this.hardware.memory), pathOf(this.paging, translation), va);
  }

  translationOf({ path, selfMap, missing }: Walk, va: Va): Translation | undefined {
    const last = path.at(-1);
    if (missing || last?.decoded.kind !== 'leaf') return undefined;
    let rights = ALL_RIGHTS;
    let global = false;
    let attributes = 0;
    for (const { decoded } of path) {
      if (!('grants' in decoded)) continue;
      rights &= decoded.grants;
      global ||= decoded.global;
      attributes |= decoded.attributes ?? 0;
    }
    const { pa, dirty } = last.decoded;
    const size = last.level.span;
    const { asid } = this.paging;
    return {
      va: alignDown(va, size),
      pa,
      size,
      rights,
      asid,
      global,
      dirty,
      attributes,
      selfMap,
      sources: path,
      guest: this.guest,
    };
  }

  private failure({ path, missing }: Walk, tree: Tree, request: AccessRequest, va: Va): Ending {
    const { paging } = this;
    const last = path.at(-1);
    // A guest's addresses say nothing of where to look for further entries.
    const beyond = this.second ? NO_MEMORY : this.hardware.memory;
    const unaligned = unalignedRoot(beyond, tree, va);
    const astray = [
      ...(unaligned ? [unaligned] : []),
      ...(paging.detours?.(missing ? path : path.slice(0, -1)) ?? []),
    ];
    if (missing || !last) {
      return {
        outcome: 'unbacked',
        causes: missing
          ? afterDetour(astray, [
              outsideMemory(tree, last, missing, paging.user, this.hardware.memory.backing.isExcerpt),
            ])
          : astray,
      };
    }
    const { decoded } = last;
    const causes =
      decoded.kind === 'invalid' ? flawsFrom(beyond, last, va) : [notPresent(tree, last, paging.user)];
    // The hardware knows nothing of detours, so they do not enter its code.
    const fault = paging.fault(causes, request, last.level);
    return faulted(astray.length > 0 ? { ...fault, causes: afterDetour(astray, causes) } : fault);
  }
}
