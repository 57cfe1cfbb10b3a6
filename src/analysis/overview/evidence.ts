import type { Machine } from '../../arch/machine.ts';
import { contains, type Pa, type Range, type Va } from '../../core/address.ts';
import type { Section } from '../../sources/symbols/elf-file.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { placementsOf } from '../sections/placement.ts';
import type { Stage } from '../stages/nesting.ts';
import { stageOf } from '../stages/views.ts';
import { lookFrom } from '../viewpoint.ts';

/** What there is to name a region by, apart from its own pages. */
export interface Evidence {
  readonly pageSize: bigint;
  /** Of two, the one that is looked at alone. */
  readonly stage: Stage | undefined;
  /** A textbook's machine has no privileges or rights to tell pages apart by. */
  readonly isSchematic: boolean;
  readonly ip: Va | undefined;
  readonly sp: Va | undefined;
  /** Undefined for an excerpt, and for a machine that has RAM at every address. */
  readonly memory: readonly Range[] | undefined;
  /** Of the ELF files whose code these tables map. */
  readonly sections: readonly Section[];
}

/** It may throw `NotFetched`. Under another root, and in stage 2, ip and sp say nothing. */
export function evidenceOf(machine: Machine, { files }: Symbols, root: Pa | undefined): Evidence {
  const { registers, mmu, physicalBits } = machine;
  const { backing } = machine.memory;
  const stage = stageOf(machine);
  const pointer = (name: string) => (root === undefined && stage !== 2 && registers.known(name)) || undefined;
  const isBoundless = backing.ranges.some((range) => contains(range, (1n << BigInt(physicalBits)) - 1n));
  const placements =
    files.length > 0
      ? lookFrom(machine, { cpu: registers.cpu, root }, () => placementsOf(machine, files))
      : [];
  return {
    pageSize: mmu.pageSize,
    stage,
    isSchematic: mmu.tables.treeOf?.(0n).levels[0]?.codec.isSchematic ?? false,
    ip: pointer('ip'),
    sp: pointer('sp'),
    memory: isBoundless || backing.isExcerpt ? undefined : backing.ranges,
    sections: placements.flatMap(({ isMapped, sections }) => (isMapped ? sections : [])),
  };
}

export const holds = (range: Range, pointer: Va | undefined) =>
  pointer !== undefined && contains(range, pointer);
