import type { LoggedFault } from '../../arch/contract/trap-log.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { SIGINT, SIGTRAP, type StopReply } from '../stub/packets.ts';
import type { Point } from '../stub/points.ts';
import type { Snapshot, Stub } from '../stub/stub.ts';
import { Tracer } from '../stub/tracer.ts';
import type { Findings } from './findings.ts';
import { Follower } from './follower.ts';

/** Until translation is on, the guest is looked at this often, in case the load that turns it on has no breakpoint. */
const BOOT_SAMPLE_MS = 20;

/** Runs a guest in place of the connection, and keeps its own stops to itself. */
export class Sanitizer {
  private readonly tracer: Tracer;
  private readonly follower: Follower;
  private readonly told = new Set<string>();
  /** The caller has asked for a stop since `resume` began. */
  private isStopWanted = false;
  /** An interrupt would spoil one of our own steps, so it waits while this is false. */
  private isInterruptible = false;
  private hasLookedAway = false;

  /** `drainLog` has the faults so far passed to `noteFault`. */
  constructor(
    private readonly stub: Stub,
    symbols: Symbols,
    atStart: Snapshot,
    private readonly drainLog: () => void,
  ) {
    this.tracer = new Tracer(stub);
    this.follower = new Follower(this.tracer, stub.profile.tlb, symbols, atStart);
  }

  get findings(): Findings {
    return this.follower.findings;
  }

  /** What may have been missed, each told once. */
  takeCaveats(): string[] {
    const { tlbs, hasElf, reader } = this.follower;
    const lost = this.tracer.stopsAfterStore ? ', and QEMU loses writes that two make at once' : '';
    const caveats = [
      tlbs.length > 1 &&
        `with several CPUs the sanitizer can miss things: it checks only the TLB of the CPU that wrote an entry${lost}`,
      !hasElf &&
        "without the kernel's ELF, the sanitizer sees only code near what it found running; give --symbols",
      reader.wasCutShort && 'an address space had more tables than the sanitizer follows',
    ].filter((each): each is string => each !== false && !this.told.has(each));
    for (const caveat of caveats) this.told.add(caveat);
    return caveats;
  }

  noteFault(fault: LoggedFault): void {
    this.follower.noteFault(fault);
  }

  /** As `Connection.resume`. `foreign` are the caller's points, whose hits it gets. */
  async resume(command: string, foreign: readonly Point[]): Promise<StopReply> {
    const { connection } = this.stub;
    this.isStopWanted = false;
    connection.onInterrupt = () => {
      this.isStopWanted = true;
      return this.isInterruptible;
    };
    try {
      return await (command === 'c'
        ? this.run(foreign)
        : this.step(this.stub.cpuOf(command.split(':')[1]) ?? 0));
    } finally {
      connection.onInterrupt = undefined;
    }
  }

  private async run(foreign: readonly Point[]): Promise<StopReply> {
    const { follower } = this;
    await this.survey(0);
    for (;;) {
      await follower.points.arm(follower.tlbs);
      if (this.isStopWanted) return { signal: SIGINT, thread: undefined };
      const { reply, wasSampled } = await this.go();
      this.drainLog();
      if (reply.signal === SIGTRAP) {
        if (!(await this.absorb(reply, foreign))) return reply;
      } else if (reply.signal === SIGINT && wasSampled && !this.isStopWanted)
        await this.survey(BOOT_SAMPLE_MS);
      else return reply;
    }
  }

  private async go(): Promise<{ reply: StopReply; wasSampled: boolean }> {
    let wasSampled = false;
    const sample = () => {
      const { isStopWanted } = this;
      wasSampled = true;
      this.stub.connection.interrupt();
      this.isStopWanted = isStopWanted;
    };
    const timer = this.isBooting ? setTimeout(sample, BOOT_SAMPLE_MS) : undefined;
    const reply = await this.interruptibly(this.tracer.go()).finally(() => clearTimeout(timer));
    return { reply, wasSampled };
  }

  /** Returns whether the stop was ours alone. */
  private async absorb(reply: StopReply, foreign: readonly Point[]): Promise<boolean> {
    const { follower } = this;
    const { watch } = reply;
    if (watch !== undefined && foreign.some(({ va, length }) => length && va === watch)) {
      // The caller runs the store itself, which may be one to a table.
      this.hasLookedAway = true;
      await follower.points.arm([]);
      return false;
    }
    const cpu = await follower.look(this.stub.cpuOf(reply.thread) ?? 0);
    if (watch !== undefined) await follower.passWatch(cpu, reply, watch);
    else if (!follower.points.breaksAt(cpu.ip) || foreign.some(({ va, length }) => !length && va === cpu.ip))
      return false;
    else await follower.passSite(cpu);
    return true;
  }

  private async step(number: number): Promise<StopReply> {
    const { follower } = this;
    const cpu = await follower.look(number);
    await follower.points.arm(follower.tlbs);
    if (follower.points.breaksAt(cpu.ip)) return follower.passSite(cpu);
    const stepped = this.interruptibly(this.tracer.step(number));
    if (this.isStopWanted) this.stub.connection.interrupt();
    const reply = await stepped;
    if (reply.watch !== undefined && follower.points.watches(reply.watch))
      await follower.passWatch(await follower.look(number), reply, reply.watch);
    return reply;
  }

  /** Looks at every CPU, after `ms` of a boot or else at the start of a stretch. */
  private async survey(ms: number): Promise<void> {
    const { follower } = this;
    const pages = new Set<bigint>();
    for (const number of follower.tlbs.keys()) {
      const cpu = await follower.look(number);
      pages.add((cpu.ip >> 12n) << 12n);
      await follower.scanAround(cpu);
      if (this.hasLookedAway || follower.points.muted.size > 0) await follower.catchUp(cpu);
    }
    this.hasLookedAway = false;
    follower.points.muted.clear();
    if (this.isBooting) for (const page of pages) follower.sites.noteBootSample(page, ms);
  }

  private get isBooting(): boolean {
    return this.follower.tlbs.every(({ space }) => space.isOff);
  }

  private interruptibly(running: Promise<StopReply>): Promise<StopReply> {
    this.isInterruptible = true;
    return running.finally(() => {
      this.isInterruptible = false;
    });
  }
}
