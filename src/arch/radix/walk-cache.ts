import { alignDown, type Va } from '../../core/address.ts';
import { Cells } from '../../core/cells.ts';
import type { Hardware } from '../../core/hardware.ts';
import { allows } from '../../core/rights.ts';
import { covers, type TlbTag } from '../../core/tlb.ts';
import type { Decoded } from './decoded.ts';
import type { EntryRead } from './entry.ts';
import type { Paging } from './paging.ts';
import type { Walk } from './walk.ts';

/** About as many as a real CPU has. A power of two. */
const SLOTS = 64;

/** The part of a walk that hardware may keep. */
interface CachedWalk {
  /** Root first, as they were. */
  readonly path: readonly EntryRead[];
  readonly va: Va;
  /** The addresses whose walks need not be noted again. */
  readonly start: Va;
  readonly end: Va;
  readonly global: boolean;
  readonly paging: Paging;
  readonly cpu: number;
  /** A guest that has run has other sources of memory, and has done its own invalidating. */
  readonly sources: unknown;
}

export interface Outdated {
  readonly va: Va;
  readonly before: EntryRead;
  readonly now: Decoded;
}

/**
 * The entries besides leaves that a real CPU may have cached. Only `check` asks; no access uses them.
 * Hardware may read an entry again at any time, so an invalidation brings one up to date and does not remove it.
 * Intel SDM volume 3A, "Paging-Structure Caches"; RISC-V privileged specification, "Supervisor Memory-Management Fence Instruction".
 */
export class WalkCache {
  private readonly slots: Cells<CachedWalk | undefined>;

  constructor(
    private readonly hardware: Hardware,
    private readonly currentPaging: () => Paging,
  ) {
    this.slots = new Cells<CachedWalk | undefined>(hardware.journal, SLOTS, undefined);
  }

  note({ path, selfMap }: Walk, va: Va, paging: Paging): void {
    const end = path[path.length - 1]?.decoded;
    const keepsEnd = end?.kind === 'table' || (end?.kind !== 'leaf' && paging.cachesInvalidEntries);
    const length = keepsEnd ? path.length : path.length - 1;
    if (length <= 0 || selfMap || paging.guest) return;
    const { index, level } = path[length - 1] as EntryRead;
    const slot = (index + 21 * level.height) & (SLOTS - 1);
    const held = this.slots.get(slot);
    if (held && va < held.end && va >= held.start && this.isInForce(held, paging)) return;
    const { registers, memory } = this.hardware;
    const start = alignDown(va, level.span);
    this.slots.set(slot, {
      path: path.slice(0, length),
      va,
      start,
      end: start + level.span,
      global: end?.kind === 'leaf' && end.global,
      paging,
      cpu: registers.cpu,
      sources: memory.backing.sources,
    });
  }

  invalidate(doomed: (tag: TlbTag) => boolean): void {
    for (let slot = 0; slot < SLOTS; slot++) {
      const held = this.slots.get(slot);
      const top = held?.path[0];
      if (!held || !top || !isReached(held, top, doomed)) continue;
      if (!this.isInForce(held, this.currentPaging())) {
        this.slots.set(slot, undefined);
        continue;
      }
      const change = this.changeIn(held);
      if (!change || !isReached(held, change.before, doomed)) continue;
      const { before, now } = change;
      const path = held.path.slice(0, held.path.indexOf(before));
      if (now.kind === 'table') path.push({ ...before, decoded: now });
      this.slots.set(slot, path.length > 0 ? { ...held, path, end: held.start } : undefined);
    }
  }

  /** The entries of the running address space that have changed; with `va`, those on the way to it. */
  outdated(va?: Va): Outdated[] {
    return this.slots.all.flatMap((held) => {
      const change = held && this.isInForce(held, this.currentPaging()) ? this.changeIn(held) : undefined;
      return held && change && (va === undefined || covers(tagOf(held, change.before, false), va))
        ? change
        : [];
    });
  }

  private isInForce({ paging: then, cpu, sources, va }: CachedWalk, now: Paging): boolean {
    const { registers, memory } = this.hardware;
    if (sources !== memory.backing.sources) return false;
    if (then === now) return true;
    return (
      cpu === registers.cpu &&
      !now.off &&
      !now.guest &&
      then.mode === now.mode &&
      then.asid === now.asid &&
      then.treeFor(va).root === now.treeFor(va).root
    );
  }

  private changeIn({ path, va }: CachedWalk): Outdated | undefined {
    for (const before of path) {
      const now = before.level.decode(this.hardware.memory.read(before.pa, before.size) ?? 0n);
      if (isOutdated(before.decoded, now)) return { va, before, now };
    }
    return undefined;
  }
}

/** A pointer that only gains rights costs at most one needless fault, which kernels accept. */
function isOutdated(before: Decoded, now: Decoded): boolean {
  if (before.kind !== 'table') return 'grants' in now;
  return now.kind !== 'table' || now.pa !== before.pa || !allows(now.grants, before.grants);
}

function tagOf({ va, paging }: CachedWalk, { level }: EntryRead, global: boolean): TlbTag {
  return { va: alignDown(va, level.span), size: level.span, asid: paging.asid, global };
}

/** A pointer is never global, but an invalidation of the global page under it is taken to reach it too. */
function isReached(held: CachedWalk, entry: EntryRead, doomed: (tag: TlbTag) => boolean): boolean {
  return doomed(tagOf(held, entry, false)) || (held.global && doomed(tagOf(held, entry, true)));
}
