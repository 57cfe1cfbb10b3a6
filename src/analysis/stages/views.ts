// Each stage alone, as a machine with one stage. Every question about tables can then be put to it as it is.

import type { Architecture } from '../../arch/contract/architecture.ts';
import { Operands } from '../../arch/contract/operands.ts';
import { Machine } from '../../arch/machine.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import type { SecondStage } from '../../arch/radix/paging.ts';
import { type Pa, rangeOf } from '../../core/address.ts';
import { bit, fits } from '../../core/bits.ts';
import type { Culprit } from '../../core/fault.ts';
import { counted } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { Rights } from '../../core/rights.ts';
import { type Explored, explore, isTangled } from '../address-space.ts';
import { countLeaves, leafBatches } from '../leaves.ts';
import { TANGLE } from '../tangle.ts';
import type { Work } from '../work.ts';
import { type Window, WindowedMemory } from './guest-memory.ts';
import { inGuest, type Stage } from './nesting.ts';

/** 16 GiB in pages of 4 KiB. */
const MOST_LEAVES = 1 << 22;

/** Neighbouring pages of the second stage that are alike. */
export interface HostPages extends Window {
  readonly pageSize: bigint;
  readonly rights: Rights;
  readonly memoryType: string | undefined;
}

/** What "outside memory" is for a guest under the second stage of this title. */
export const outsideGuest = (title: string): string => `where ${title} gives the guest no memory`;

/** A copy to look at. Stage 1 has the guest's memory for its own, and stage 2 takes guest-physical addresses for virtual ones. */
export class StageView extends Machine {
  private readonly source: WindowedMemory;

  constructor(
    readonly stage: Stage,
    /** The host's own. */
    readonly nested: NestedWalker,
    host: Machine,
    readonly windows: readonly Window[],
  ) {
    const source = new WindowedMemory(host.memory, windows, host.hasPartialMemory);
    const base = source.ranges[0]?.start ?? 0n;
    const own = { ram: 0n, 'ram-base': fits(base, host.physicalBits) ? base : 0n, cpus: 1n };
    const architecture = stage === 1 ? host.architecture : alone(host.architecture, nested.second.paging);
    super(architecture, Operands.of({ ...Object.fromEntries(host.options.values), ...own }));
    this.source = source;
    this.memory.addSource(source);
  }

  get second(): SecondStage {
    return this.nested.second.paging;
  }

  /** Text that was written as for a machine with one stage, with its addresses named as the guest's. */
  inGuestTerms(text: string): string {
    return text
      .replaceAll('where there is no memory', outsideGuest(this.second.title))
      .replace(/(?<=\[\d+\] at )(?=0x)/g, 'guest-physical ');
  }

  get isGuestPhysical(): boolean {
    return this.stage === 1;
  }

  /** Where an address of this machine's memory lies in the host's. */
  hostAddress(pa: Pa): Pa | undefined {
    return this.source.hostRanges([rangeOf(pa, 1)])[0]?.start;
  }

  hostCulprits(culprits: readonly Culprit[]): Culprit[] {
    return culprits.flatMap((each) => (typeof each === 'string' ? each : (this.hostAddress(each) ?? [])));
  }

  hostRanges: WindowedMemory['hostRanges'] = (ranges) => this.source.hostRanges(ranges);

  /** Work on this machine, for a caller that fetches the host's memory. */
  *onHost<Result>(work: Work<Result>): Work<Result> {
    for (let next = work.next(); ; next = work.next()) {
      if (next.done) return next.value;
      yield { ...next.value, needs: this.hostRanges(next.value.needs ?? []) };
    }
  }
}

/** It has none of the hooks that are about a kernel. */
function alone(architecture: Architecture, second: SecondStage): Architecture {
  const { name, summary, byteOrder, fetchSize, options, registers, tlbOperands, physicalBits, explainCode } =
    architecture;
  return {
    ...{ name, summary, byteOrder, fetchSize, options, registers, tlbOperands, physicalBits, explainCode },
    instructions: [],
    createMmu: (hardware, geometry) => new RadixMmu(hardware, geometry, () => second),
  };
}

export const stageOf = (machine: Machine): Stage | undefined =>
  machine instanceof StageView ? machine.stage : undefined;

function viewThrough(stage: Stage, host: Machine, windows: readonly Window[]): StageView {
  return inGuest(host, (nested, entering) => {
    const view = new StageView(stage, nested, host, windows);
    const { registers } = view;
    if (host.registers.isPartial) registers.markPartial();
    registers.setAll(host.registers.allKnown());
    for (const { name } of registers.specs) if (host.registers.isAssumed(name)) registers.markAssumed(name);
    // These are the hypervisor's.
    if (Object.keys(entering).length > 0) for (const name of ['ip', 'sp']) registers.forget(name);
    // A root that a script never set is zero, and not lacking as an image's would be.
    const [root] = view.mmu.tables.rootRegisters?.() ?? [];
    if (root && !registers.isPartial) registers.set(root, registers.get(root));
    return view;
  });
}

export function secondStageView(host: Machine): StageView {
  return viewThrough(2, host, [{ ...rangeOf(0n, bit(64)), pa: 0n }]);
}

export function requireFewLeaves(count: number, name: string, hint: string): void {
  if (count > MOST_LEAVES)
    throw new InputError(
      `${name} maps more than ${counted(MOST_LEAVES, 'page')}, which is too many to take in`,
      hint,
    );
}

/** Before all the pages of a stage are listed. */
export function requireListable(stage: Explored, name: string, hint: string): void {
  if (isTangled(stage)) throw new InputError(`in the tables of ${name}, ${TANGLE}`, hint);
  requireFewLeaves(countLeaves(stage, undefined), name, hint);
}

export interface Guest {
  readonly view: StageView;
  /** The second stage's tables, and what they map. */
  readonly hostTables: Explored;
  readonly hostPages: readonly HostPages[];
}

/** Reads all of the second stage, to know which memory the guest has. */
export function* guestOf(host: Machine): Work<Guest> {
  const second = secondStageView(host);
  const hostTables = yield* explore(second);
  requireListable(hostTables, second.second.title, '`check stage=2` says whether it is sound');
  const hostPages: HostPages[] = [];
  for (const batch of leafBatches(hostTables, {})) {
    for (const { va, pa, size, rights, memoryType } of batch) {
      const last = hostPages.at(-1);
      const isAlike = last?.pageSize === size && last.rights === rights && last.memoryType === memoryType;
      if (isAlike && last.end === va && last.pa + va - last.start === pa)
        hostPages[hostPages.length - 1] = { ...last, end: va + size };
      else hostPages.push({ ...rangeOf(va, size), pa, pageSize: size, rights, memoryType });
    }
    yield { pause: "finding the guest's memory" };
  }
  return { view: viewThrough(1, host, hostPages), hostTables, hostPages };
}

/** Without a stage, the machine itself. */
export function* viewOf(host: Machine, stage: Stage | undefined): Work<Machine> {
  return stage === undefined ? host : stage === 2 ? secondStageView(host) : (yield* guestOf(host)).view;
}
