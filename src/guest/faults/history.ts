import type { LoggedFault, LoggedProgress, Mode } from '../../arch/contract/trap-log.ts';
import type { Va } from '../../core/address.ts';
import type { Capture } from './capture.ts';

export interface GuestFault {
  /** Its place among all that the guest has taken, from 1. */
  readonly number: number;
  readonly logged: LoggedFault;
  /** These are undefined until a look at the guest has shown them, where the log does not. */
  ip: Va | undefined;
  cpu: number | undefined;
  mode: Mode | undefined;
  /** Undefined if the guest ended before that could be seen. */
  recovered: boolean | undefined;
  /** How many more followed it that are not listed. */
  repeats: number;
  /** A handler has returned since, though perhaps only to fault again. */
  hasReturned?: boolean;
  /** Its CPU has hung for good. */
  isAbandoned?: boolean;
  capture?: Capture | undefined;
}

/** The faults that one CPU has not recovered from, oldest first. */
export type Chain = GuestFault[];

const MOST_LISTED = 20_000;
const MOST_ALIKE = 32;
const LONGEST_CHAIN = 256;
const MOST_CAPTURES = 64;
const PAGE = 4096n;
const STACK = 0x4000n;
/** After this many faults with no sign of life between, it is worth finding out whether they are a loop. */
const SUSPICIOUS_STREAK = 32;

export const isSameFault = (a: LoggedFault, b: LoggedFault): boolean =>
  a.ip === b.ip && a.code === b.code && a.access?.va === b.access?.va;

/** Without an ip, only the same fault shows that. */
export const isSameInstruction = (a: LoggedFault, b: LoggedFault): boolean =>
  a.ip === undefined ? isSameFault(a, b) : a.ip === b.ip;

/** The faults of a guest, and which of them it has recovered from as far as the log shows. */
export class FaultHistory {
  listed: GuestFault[] = [];
  count = 0;
  /** The time of the latest. */
  faultedAt = 0;
  /** The latest fault of a streak that may be a loop. */
  suspect: GuestFault | undefined;
  private readonly chainsByCpu = new Map<LoggedFault['cpu'], { faults: Chain; streak: number }>();
  /** By instruction, for those that were found to fault often in good health. */
  private readonly patience = new Map<Va | undefined, number>();
  private readonly captured: GuestFault[] = [];
  /** The instructions that have faulted and been got past. */
  private readonly survivors = new Set<Va | undefined>();
  /** Nothing that the guest does after a reset bears on these. */
  private beforeReset: Chain[] = [];

  constructor(private readonly cpuCount: number) {}

  /** Those of the present boot. */
  get chains(): Chain[] {
    return [...this.chainsByCpu.values()].map(({ faults }) => faults).filter((faults) => faults.length > 0);
  }

  get earlierChains(): Chain[] {
    return this.beforeReset.filter((faults) => faults.length > 0);
  }

  get allChains(): Chain[] {
    return [...this.earlierChains, ...this.chains];
  }

  /** The first fault that the guest has not recovered from. After a crash, `last`, one in another CPU's user mode was merely under way. */
  firstUnrecovered(last?: GuestFault): GuestFault | undefined {
    const chains = this.allChains.filter(
      (chain) => !last || chain.includes(last) || chain[0]?.mode !== 'user',
    );
    return chains.flat().sort((a, b) => a.number - b.number)[0];
  }

  noteFault(logged: LoggedFault): GuestFault {
    const state = this.stateOf(logged.cpu);
    const chain = state.faults;
    if (!logged.isInDelivery) this.settleBefore(chain, logged);
    const last = chain.at(-1);
    const isRepeat =
      chain.length >= MOST_ALIKE &&
      chain.slice(-MOST_ALIKE).every((each) => isSameFault(each.logged, logged));
    this.count++;
    this.faultedAt = Date.now();
    const fault = last && (isRepeat || chain.length >= LONGEST_CHAIN) ? last : this.add(chain, logged);
    if (fault === last) fault.repeats++;
    fault.hasReturned = false;
    const isUnfetchable =
      logged.access?.kind === 'fetch' && last !== undefined && isSameFault(last.logged, logged);
    if (++state.streak >= (this.patience.get(logged.ip) ?? (isUnfetchable ? 0 : SUSPICIOUS_STREAK)))
      this.suspect = fault;
    return fault;
  }

  noteProgress({ event, cpu, ip = 0n, sp, mode }: LoggedProgress): void {
    if (event === 'return') {
      this.noteReturn(ip);
      return;
    }
    const state = this.stateOf(cpu);
    const { logged, mode: faultMode } = state.faults[0] ?? {};
    state.streak = 0;
    // A handler that was entered with interrupts on is still below its fault on the stack.
    const isInHandler =
      sp !== undefined && logged?.sp !== undefined && sp < logged.sp && logged.sp - sp < STACK;
    if (mode === 'user' || faultMode === 'user' || !isInHandler) this.settle(state.faults, state.faults);
  }

  /** With several CPUs, the end may find one of them in the middle of demand paging. */
  mayBeUnderWay({ ip, mode }: GuestFault): boolean {
    return this.cpuCount > 1 && mode !== 'user' && ip !== undefined && this.survivors.has(ip);
  }

  noteReset(): void {
    this.beforeReset = this.allChains;
    this.chainsByCpu.clear();
    this.suspect = undefined;
  }

  /** The guest has gone on after these. */
  settle(chain: Chain, faults: readonly GuestFault[], recovered: boolean | 'unknown' = true): void {
    const settled = new Set(faults);
    for (const fault of settled) fault.recovered = recovered === 'unknown' ? undefined : recovered;
    for (const { ip } of recovered === true ? settled : []) this.survivors.add(ip);
    chain.splice(0, chain.length, ...chain.filter((fault) => !settled.has(fault)));
  }

  /** The last fault and the tries at it before. */
  settleLast(chain: Chain): void {
    const last = chain.at(-1);
    if (last)
      this.settle(
        chain,
        chain.slice(chain.findLastIndex(({ logged }) => !isSameFault(logged, last.logged)) + 1),
      );
  }

  clearSuspect(isHealthy: boolean): void {
    const ip = this.suspect?.logged.ip;
    if (isHealthy && this.suspect) this.patience.set(ip, 8 * (this.patience.get(ip) ?? SUSPICIOUS_STREAK));
    for (const state of this.chainsByCpu.values()) state.streak = 0;
    this.suspect = undefined;
  }

  keepCapture(fault: GuestFault, capture: Capture): void {
    fault.capture = capture;
    if (capture.isExact) fault.ip ??= capture.incident.registers?.ip;
    if (this.captured.push(fault) <= MOST_CAPTURES) return;
    const index = this.captured.findIndex(({ recovered }) => recovered);
    for (const oldest of index < 0 ? [] : this.captured.splice(index, 1)) oldest.capture = undefined;
  }

  private add(chain: Chain, logged: LoggedFault): GuestFault {
    const before = this.listed.at(-1);
    const cpu = this.cpuCount === 1 ? 0 : typeof logged.cpu === 'number' ? logged.cpu : undefined;
    const mode = logged.mode ?? (before?.logged.ip === logged.ip ? before?.mode : undefined);
    const fault = { number: this.count, logged, ip: logged.ip, cpu, mode, recovered: false, repeats: 0 };
    chain.push(fault);
    if (this.listed.push(fault) > MOST_LISTED)
      this.listed = this.listed.filter(({ recovered }, index) => !recovered || index >= MOST_LISTED / 2);
    return fault;
  }

  private settleBefore(chain: Chain, next: LoggedFault): void {
    const last = chain.at(-1);
    if (!last || isSameFault(last.logged, next)) return;

    const drop = (last.logged.access?.va ?? 0n) - (next.access?.va ?? 0n);
    // One instruction that faults at one address after another is getting on, unless it is a handler sinking its stack.
    const getsOn = isSameInstruction(last.logged, next) && (drop < 0n || drop >= PAGE);
    if (next.mode === 'user') this.settle(chain, chain);
    else if (getsOn || last.hasReturned) this.settleLast(chain);
  }

  /** The log does not say which CPU returned, but where to. */
  private noteReturn(ip: Va): void {
    for (const chain of this.chains) {
      const fault = chain.findLast(({ hasReturned }) => !hasReturned);
      const from = fault?.ip ?? ip;
      if (fault && (this.cpuCount === 1 || ip === from || ip === from + 4n)) fault.hasReturned = true;
    }
  }

  private stateOf(cpu: LoggedFault['cpu']) {
    const key = this.cpuCount === 1 ? 0 : cpu;
    const state = this.chainsByCpu.get(key) ?? { faults: [], streak: 0 };
    this.chainsByCpu.set(key, state);
    return state;
  }
}
