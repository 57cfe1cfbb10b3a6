import type { Essential } from '../../arch/contract/essential.ts';
import type { Machine } from '../../arch/machine.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { type AccessKind, type AccessResult, causesOf } from '../../core/access.ts';
import { alignDown, contains, type Pa, rangeOf, type Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { type Cause, type Change, type FrameFinder, hasReason, type Reason } from '../../core/fault.ts';
import { pathTo } from '../path.ts';
import type { Question } from './question.ts';
import type { Surroundings } from './surroundings.ts';

/** An access, and all that is known around it. Each reading is made from this. */
export class Scene {
  readonly result: AccessResult;
  /** The symbols have code at the address. */
  readonly isInCode: boolean;
  /** A real guest has faulted on it. */
  readonly hasFaulted: boolean;
  readonly va: Va;
  readonly kind: AccessKind;
  readonly page: Va;
  readonly pageSize: bigint;
  readonly user: boolean;
  readonly causes: readonly Cause[];
  readonly path: readonly EntryRead[];
  readonly ip: Va | undefined;
  readonly sp: Va | undefined;
  readonly essentials: readonly Essential[];

  constructor(
    readonly machine: Machine,
    { result, isElsewhere = false, isInCode = false, observed }: Question,
    readonly around: Surroundings,
  ) {
    const { mmu, registers } = machine;
    this.result = result;
    this.isInCode = isInCode;
    this.hasFaulted = observed !== undefined;
    this.va = result.va;
    this.kind = result.request.kind;
    this.pageSize = mmu.pageSize;
    this.page = alignDown(this.va, this.pageSize);
    this.user = mmu.user;
    this.causes = causesOf(result.ending);
    this.path = pathTo(machine, this.va);
    this.ip = isElsewhere ? undefined : registers.known('ip');
    this.sp = isElsewhere ? undefined : registers.known('sp') || undefined;
    this.essentials = isElsewhere ? [] : machine.essentials();
  }

  /** The entry at which the walk ended. */
  get last(): EntryRead | undefined {
    return this.path.at(-1);
  }

  get isUnmapped(): boolean {
    return this.failsFor('not-present', 'no-tlb-entry');
  }

  /** The table or the handler that the address lies in, if the CPU is pointed at one. */
  get structure(): Essential | undefined {
    return this.essentials.find(
      ({ register, isFixed, va, size, kind }) =>
        (register || isFixed) &&
        (kind === 'fetch') === (this.kind === 'fetch') &&
        contains(rangeOf(va, size), this.va),
    );
  }

  get isOnStack(): boolean {
    return this.kind !== 'fetch' && this.isNear(this.sp, 2048n);
  }

  /** Whether the machine's memory says where its RAM is. A script's covers everything unless it is told a size. */
  get knowsRam(): boolean {
    return !this.machine.hasPartialMemory && this.machine.options.value('ram') !== undefined;
  }

  /** Whether the address lies where kernels keep themselves. */
  get isInUpperHalf(): boolean {
    return this.va >> BigInt(this.machine.mmu.vaBits - 1) === 1n;
  }

  /** Whether a page that user mode can reach is a process's, and not the kernel's own with a bit too many. */
  get isProcessPage(): boolean {
    const { last, around, va, ip } = this;
    if (this.isInUpperHalf || last?.decoded.kind !== 'leaf') return false;
    if (!last.decoded.global) return true;
    const run = around.runAt(va);
    const isWithCode = ip !== undefined && run !== undefined && around.runAt(ip) === run;
    return !(this.isOnStack || this.structure || isWithCode || this.machine.mmu.tables.probe(va) === va);
  }

  /** What removes a cause, and leaves a process its page. */
  mendOf({ mend, waiver }: Cause, frames: FrameFinder): readonly Change[] {
    return waiver && this.isProcessPage ? [waiver] : mend(frames);
  }

  failsFor(...reasons: Reason[]): boolean {
    return hasReason(this.causes, ...reasons);
  }

  isNear(other: Va | undefined, distance: bigint): boolean {
    return other !== undefined && this.va - other < distance && other - this.va <= distance;
  }

  isMapped(va: Va): boolean {
    const { mmu } = this.machine;
    return va >= 0n && fits(va, mmu.vaBits) && mmu.tables.probe(va) !== undefined;
  }

  allows(kind: AccessKind, va: Va): boolean {
    return this.isMapped(va) && this.machine.rehearseAfresh(kind, va).ending.outcome === 'ok';
  }

  isRam(pa: Pa): boolean {
    return pa >= 0n && this.machine.memory.holds(pa, 1);
  }

  landmark(pa: Pa): string | undefined {
    return this.machine.architecture.landmark?.(pa, this.machine);
  }
}
