import type { GuestVectors } from '../arch/contract/guest-profile.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import { alignDown, type Pa, partsWithin, rangeOf, type Va } from '../core/address.ts';
import { viewOf } from '../core/word.ts';
import type { RunPlan, Trap } from './run-plan.ts';
import type { Purpose } from './stub/points.ts';

const POLL_MS = 100;
/** Code is searched in pieces of this size, around the running instruction and where kernels are loaded. */
const PIECE = 0x2_0000n;
const MOST_SITES = 16;
const MOST_ENTRIES = 24;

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

/** Catches a guest's faults at its trap vectors, and follows those by stopping at the instructions that move them. */
export class VectorTrap implements Trap {
  /** Every vector that has been seen, so that one which comes and goes needs no more following. */
  private readonly entries = new Set<Va>();
  private readonly searched = new Set<Pa>();
  private readonly sites: Pa[] = [];

  /** `offsets` are those at which the kernel is known to run, less its physical address. */
  constructor(
    private readonly vectors: GuestVectors,
    private readonly wants: (va: Va) => boolean,
    private readonly offsets: readonly bigint[] = [],
  ) {}

  plan(machine: Machine): RunPlan {
    const { registers, journal } = machine;
    const present = Array.from({ length: registers.cpuCount }, (_, cpu) =>
      journal.tryOut(() => {
        registers.select(cpu);
        return this.vectors.entries(machine);
      }),
    ).flat();
    // The first page is a vector only until one is set, and then holds user programs.
    for (const va of present) if (va >= 4096n && this.entries.size < MOST_ENTRIES) this.entries.add(va);
    const ip = registers.get('ip');
    const pa = machine.mmu.user ? undefined : machine.mmu.tables.probe(ip);
    this.search(machine, pa);
    const offsets = new Set([
      0n,
      ...this.offsets,
      ...(pa === undefined || (ip - pa) % PIECE ? [] : [ip - pa]),
    ]);
    return {
      points: [
        ...[...new Set([...present, ...this.entries])].map((va) => ({ va, purpose: ENTRY })),
        ...[...offsets].flatMap((offset) =>
          this.sites.map((site) => ({ va: BigInt.asUintN(64, site + offset), purpose: SITE })),
        ),
      ],
      limitMs: POLL_MS,
    };
  }

  isEntering(machine: Machine): boolean {
    return this.vectors.arriving(machine) !== undefined;
  }

  caught(_before: Machine, now: Machine): Incident | undefined {
    const incident = this.vectors.arriving(now);
    if (incident?.access) return this.wants(incident.access.va) ? incident : undefined;
    // If its handler cannot run, the next fault overwrites all record of this exception.
    const isLastChance =
      incident && now.mmu.tables.addressSpace().kind !== 'none'
        ? now.rehearseAfresh('fetch', now.registers.get('ip')).ending.outcome !== 'ok'
        : false;
    return isLastChance || now.peekVirtual(now.registers.get('ip'), 1) === undefined ? incident : undefined;
  }

  private search({ memory }: Machine, running: Pa | undefined): void {
    const { ranges } = memory.backing;
    const [ram] = ranges.toSorted((a, b) => Number(b.end - b.start - (a.end - a.start)));
    const starts = [
      ...this.vectors.loadOffsets.map((offset) => (ram?.start ?? 0n) + offset),
      running ?? ram?.start ?? 0n,
    ];
    const pieces = [...new Set(starts.map((pa) => alignDown(pa, PIECE)))].filter(
      (pa) => !this.searched.has(pa),
    );
    const parts = pieces.flatMap((pa) => partsWithin(ranges, rangeOf(pa, PIECE)));
    if (this.sites.length >= MOST_SITES) return;
    memory.require(parts);
    for (const pa of pieces) this.searched.add(pa);
    for (const { start, end } of parts) {
      const code = viewOf(memory.readBytes(start, Number(end - start)));
      for (
        let at = 0;
        at + 4 <= code.byteLength && this.sites.length < MOST_SITES;
        at += this.vectors.alignment
      )
        if (this.vectors.movesVector(code.getUint32(at, true))) this.sites.push(start + BigInt(at));
    }
  }
}
