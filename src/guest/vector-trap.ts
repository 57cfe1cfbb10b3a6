import type { GuestVectors } from '../arch/contract/guest-profile.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import type { Pa, Va } from '../core/address.ts';
import { aliasOffsets } from './aliases.ts';
import type { RunPlan, Trap, TrapOptions } from './run-plan.ts';
import type { Purpose } from './stub/points.ts';
import { PIECE, VectorSites } from './vector-sites.ts';

const POLL_MS = 100;
const MOST_ENTRIES = 24;
/** A kernel has reached its final address after this many changes of its tables. */
const MOST_SWITCHES = 8;

const ENTRY: Purpose = {
  name: 'breakpoints on the trap vectors',
  risk: 'faults will be missed',
  patience: 4,
};
const SITE: Purpose = {
  name: 'breakpoints that look out for a new vector',
  risk: 'a fault may be missed',
  patience: 2,
};
const LATE = 'the guest took this fault before its vector was known, and has run on';

/** Catches a guest's faults at its trap vectors, and follows those by stopping at the instructions that move them. */
export class VectorTrap implements Trap {
  /** Every vector of the kernel's that has been seen, so that one which comes and goes needs no more following. */
  private readonly entries = new Set<Va>();
  private readonly framesOfEntries = new Map<Va, Pa>();
  private armed = new Set<Va>();
  private readonly sites: VectorSites;
  private readonly offsets: Set<bigint>;
  private switches = 0;
  private hasSwitched = true;

  constructor(
    private readonly vectors: GuestVectors,
    private readonly wants: (va: Va) => boolean,
    private readonly options: TrapOptions = {},
  ) {
    this.sites = new VectorSites(vectors, options.booted);
    this.offsets = new Set([0n, ...(options.offsets ?? [])]);
  }

  plan(machine: Machine): RunPlan {
    const { registers, mmu } = machine;
    const ip = registers.get('ip');
    const pa = mmu.user ? undefined : this.locate(machine, ip);
    this.sites.search(machine, pa);
    const switches = this.options.isAlone ? this.followTranslation(machine) : [];
    this.armed = new Set([...this.presentEntries(machine), ...this.entries]);
    const offsets = new Set([...this.offsets, ...(pa === undefined || (ip - pa) % PIECE ? [] : [ip - pa])]);
    const sites = [...offsets].flatMap((offset) =>
      [...this.sites.moves, ...switches].map((site) => BigInt.asUintN(64, site + offset)),
    );
    const isAt = (site: bigint) => site === pa;
    this.hasSwitched = switches.some(isAt);
    return {
      points: [
        ...[...this.armed].map((va) => ({ va, purpose: ENTRY })),
        ...sites.filter((va) => !this.armed.has(va)).map((va) => ({ va, purpose: SITE })),
      ],
      limitMs: POLL_MS,
    };
  }

  isEntering(machine: Machine): boolean {
    return this.vectors.arriving(machine) !== undefined;
  }

  caught(before: Machine, now: Machine): Incident | undefined {
    const loop = now.architecture.traps?.loop?.(now);
    if (loop && !this.isFirstArrival(before, now)) return loop;
    const trap = this.vectors.arriving(now, true);
    if (!trap) return this.missed(before, now);
    const isWanted = trap.access !== undefined && this.wants(trap.access.va);
    return isWanted || this.wouldBeLost(now) ? trap : undefined;
  }

  /** A walk costs a round trip for each level, and a vector is hit often. */
  private locate({ mmu }: Machine, ip: Va): Pa | undefined {
    const pa = this.sites.loadedAt(ip) ?? this.framesOfEntries.get(ip) ?? mmu.tables.probe(ip);
    if (pa !== undefined && this.entries.has(ip)) this.framesOfEntries.set(ip, pa);
    return pa;
  }

  private presentEntries(machine: Machine): Va[] {
    const { registers, journal } = machine;
    return Array.from({ length: registers.cpuCount }, (_, cpu) =>
      journal.tryOut(() => {
        registers.select(cpu);
        const [present, firmware] = [this.vectors.entries(machine), this.vectors.firmwareEntry?.(machine)];
        // The first page is a vector only until one is set, and then holds user programs.
        for (const va of present)
          if (va >= 4096n && va !== firmware && this.entries.size < MOST_ENTRIES) this.entries.add(va);
        return present;
      }),
    ).flat();
  }

  /** A kernel may set its vector just after it has jumped to the high half. Returns where it may do that next. */
  private followTranslation(machine: Machine): readonly bigint[] {
    if (this.switches >= MOST_SWITCHES) return [];
    if (this.hasSwitched) {
      for (const offset of aliasOffsets(machine, this.sites.moves)) this.offsets.add(offset);
      this.switches++;
    }
    return this.sites.switches;
  }

  /** A jump to the vector's own address looks like a loop, but for our having seen the CPU arrive. */
  private isFirstArrival(before: Machine, { registers }: Machine): boolean {
    const ip = registers.get('ip');
    return before.journal.tryOut(() => {
      before.registers.select(registers.cpu);
      const wasTrapped =
        this.armed.has(before.registers.get('ip')) || before.architecture.traps?.loop?.(before);
      return this.armed.has(ip) && !wasTrapped;
    });
  }

  /** If the handler cannot run, the next trap overwrites this one. Firmware's default vector starts the kernel anew. */
  private wouldBeLost(machine: Machine): boolean {
    const ip = machine.registers.get('ip');
    // Zeros are no instruction.
    if (!machine.peekVirtual(ip, 4) || this.sites.loadAddresses(machine).includes(ip)) return true;
    return machine.rehearseAfresh('fetch', ip).ending.outcome !== 'ok';
  }

  /** A fault that went to a vector which had no breakpoint yet. */
  private missed(before: Machine, now: Machine): Incident | undefined {
    const { traps } = now.architecture;
    if (this.vectors.entries(now).every((va) => this.armed.has(va))) return undefined;
    const fault = traps?.lastTrap(now);
    const isNew = traps?.faultAddresses.some(
      (name) =>
        now.registers.known(name) !== before.registers.known(name, now.registers.cpu) &&
        now.registers.known(name) === fault?.access?.va,
    );
    if (!isNew || !fault?.access || !this.wants(fault.access.va)) return undefined;
    return { ...fault, story: [...fault.story, LATE] };
  }
}
