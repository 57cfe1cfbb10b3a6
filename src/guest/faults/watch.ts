import type { GuestProfile } from '../../arch/contract/guest-profile.ts';
import type { LoggedEvent } from '../../arch/contract/trap-log.ts';
import type { Va } from '../../core/address.ts';
import { resetPoint } from '../fault-trap.ts';
import type { RunPlan, Trap } from '../run-plan.ts';
import type { Point, Purpose } from '../stub/points.ts';
import type { Snapshot } from '../stub/stub.ts';
import { Allowance } from './allowance.ts';
import { captureFault } from './capture.ts';
import { FaultHistory, type GuestFault, isSameInstruction } from './history.ts';
import { reviewChains } from './recovery.ts';
import { Stakeout } from './stakeout.ts';

const RESUMING: Purpose = {
  name: 'breakpoints after a faulting instruction',
  risk: 'a recovery may go unnoticed',
};
/** A kernel that has faulted is looked at this often, to see what becomes of it. */
const FAULTED_LOOK_MS = 200;
const LOOKS_UNTIL_STUCK = 4;
/** A handler's first instructions, which save the registers, are within this of its vector. */
const HANDLER_REACH = 0x200n;

/** Follows a launched guest's faults: by the log always, and by stopping it as often as that is cheap. Its methods may throw `NotFetched`. */
export class FaultWatch {
  readonly history: FaultHistory;
  /** The last fault before a triple fault. */
  fatal: GuestFault | undefined;
  private readonly stakeout = new Stakeout();
  /** Every handler that has been seen. */
  readonly handlers = new Set<Va>();
  private latest: GuestFault | undefined;
  private readonly looks = new Allowance(24, 24, 2);
  /** Those that were still not recovered from at a later look. */
  private readonly lasting = new WeakSet<GuestFault>();
  private stillness = { state: '', looks: 0 };
  private abandoned: GuestFault | undefined;

  /** `stakes` is `search` where the costly search for a kernel's first handler is allowed, and `none` where breakpoints would spoil a recording. */
  constructor(
    private readonly profile: GuestProfile,
    private readonly trap: Trap | undefined,
    cpuCount: number,
    private readonly stakes: 'none' | 'known' | 'search',
  ) {
    this.history = new FaultHistory(cpuCount);
  }

  /** Returns whether the guest should be stopped for a look. */
  note(event: LoggedEvent, wantsAll: boolean): boolean {
    const { history, looks } = this;
    const before = this.latest;
    if (this.fatal) return false;
    if (event.event === 'triple-fault') this.fatal = this.latest;
    else if (event.event === 'fault') {
      this.latest = history.noteFault(event);
      // One that is not listed again stands for the newest of its kind.
      this.lasting.delete(this.latest);
    } else history.noteProgress(event);
    // A triple fault stops the guest by itself, and an interrupt that meets the reset can hang a recording QEMU.
    if (this.fatal) return false;
    if (history.suspect) return true;
    if (event.event !== 'fault' || (this.stakes === 'none' && !wantsAll)) return false;
    const isMoreOfTheSame = before?.recovered === false && isSameInstruction(before.logged, event);
    if (!wantsAll && (isMoreOfTheSame || !looks.isAvailable)) return false;
    looks.spend();
    return true;
  }

  plan({ machine }: Snapshot, wantsAll: boolean): RunPlan {
    const { traps } = this.profile;
    const reset = traps ? [resetPoint(traps)] : [];
    const isOff = this.stakes === 'none' && !wantsAll;
    const isTooCostly =
      traps && this.stakes !== 'search' && !wantsAll && traps.faultHandler(machine) === undefined;
    const own = isOff || isTooCostly ? undefined : this.trap?.plan(machine);
    if (own && wantsAll) return own;
    const wanted = [
      ...(own?.points ?? []).filter(({ va }) => va !== traps?.resetVector),
      ...(isOff ? [] : this.resumePoints()),
    ];
    const { points, limitMs = FAULTED_LOOK_MS } = this.stakeout.plan(wanted);
    return {
      points: [...reset, ...points],
      limitMs: this.history.chains.length > 0 ? Math.min(limitMs, FAULTED_LOOK_MS) : limitMs,
    };
  }

  /** Takes in what a stop shows. Returns the faults that were captured at it. */
  look(snapshot: Snapshot): GuestFault[] {
    const { history, profile, fatal } = this;
    for (const va of this.entriesOf(snapshot)) if (va > 0n || history.count > 0) this.handlers.add(va);
    const fresh = history.chains.flatMap((chain) => {
      const lacking = chain.filter(
        ({ capture }, index) => !capture && (index < 2 || index === chain.length - 1),
      );
      return lacking.map((fault) => {
        fault.cpu ??= profile.log.cpuOf?.(fault.logged, snapshot.reading) ?? 0;
        const later = chain.slice(chain.indexOf(fault) + 1);
        const isLatest = fault.repeats === 0 && later.every(({ logged }) => logged.isInDelivery);
        const isExact =
          isLatest &&
          ((fatal !== undefined && chain.includes(fatal)) || this.isEntering(snapshot, fault.cpu));
        return [fault, captureFault(snapshot, profile, fault.logged, fault.cpu, isExact)] as const;
      });
    });
    for (const [fault, capture] of fresh) {
      history.keepCapture(fault, capture);
      fault.mode ??= capture.mode;
    }
    return fresh.map(([fault]) => fault);
  }

  review(snapshot: Snapshot): void {
    reviewChains(this.history, snapshot, this.profile, this.fatal);
  }

  /** For a stop at one of our points. A handler of traps from user mode may switch roots, and is the only place to see the user's. */
  noteHit({ machine }: Snapshot, caught: boolean): void {
    const { registers } = machine;
    const ip = registers.get('ip');
    const isEntry = this.profile.vectors?.entries(machine).includes(ip) && !machine.mmu.user;
    // A look at a fault has been paid for already.
    if (caught && this.looks.isAvailable) return;
    this.stakeout.noteHit(
      ip,
      caught || (isEntry === true && (this.profile.vectors?.isFromUser(machine) ?? false)),
    );
  }

  /** For a stop that came at a time of our choosing. Returns whether the guest has just turned out to be stuck after a fault. */
  noteSample({ machine: { registers }, reading }: Snapshot): boolean {
    this.stakeout.noteSample(reading.cpus.map((_, cpu) => registers.known('ip', cpu) ?? 0n));
    const first = this.history.firstUnrecovered();
    for (const fault of this.history.chains.flat()) this.lasting.add(fault);
    const general = this.profile.general.filter((name) => !/^(?:pc|[er]ip)$/.test(name));
    const cpu = first?.cpu ?? 0;
    const state = [
      this.history.count,
      (registers.known('ip', cpu) ?? 0n) >> 4n,
      ...general.map((name) => reading.cpus[cpu]?.[name]),
    ].join();
    this.stillness = { state, looks: first && state === this.stillness.state ? this.stillness.looks + 1 : 0 };
    if (!first?.isAbandoned) return this.stillness.looks === LOOKS_UNTIL_STUCK;
    const isNews = first !== this.abandoned;
    this.abandoned = first;
    return isNews;
  }

  /** QEMU has gone or the guest is reset, and whether the guest had recovered from a fault that nobody was watching stays open. Returns those. */
  noteEnd(): GuestFault[] {
    const open: GuestFault[] = [];
    const { history, stakeout } = this;
    for (const chain of history.chains) {
      if (chain.at(-1)?.hasReturned) history.settleLast(chain);
      const last = chain.at(-1);
      const isWatched = (fault: GuestFault) =>
        fault.mode === 'user' ||
        this.lasting.has(fault) ||
        this.resumePointsOf(fault).every((va) => stakeout.isArmed(va));
      if (last && !this.fatal && (!isWatched(last) || history.mayBeUnderWay(last))) {
        open.push(...chain);
        if (this.stakes !== 'none') history.settle(chain, chain, 'unknown');
      }
    }
    return open;
  }

  isInHandler(snapshot: Snapshot, ip: Va): boolean {
    return this.entriesOf(snapshot).some((entry) => ip >= entry && ip - entry < HANDLER_REACH);
  }

  private entriesOf({ machine }: Snapshot): readonly Va[] {
    return this.profile.vectors?.entries(machine) ?? [this.profile.traps?.faultHandler(machine) ?? []].flat();
  }

  private isEntering({ machine }: Snapshot, cpu: number): boolean {
    return machine.journal.tryOut(() => {
      machine.registers.select(cpu);
      return this.trap?.isEntering(machine) ?? false;
    });
  }

  private resumePointsOf({ ip }: GuestFault): readonly Va[] {
    return ip === undefined ? [] : this.profile.log.resumePoints(ip);
  }

  private resumePoints(): Point[] {
    const latest = this.history.chains
      .flatMap((chain) => chain.slice(-1))
      .filter(({ mode }) => mode !== 'user');
    return latest.flatMap((fault) => this.resumePointsOf(fault)).map((va) => ({ va, purpose: RESUMING }));
  }
}
