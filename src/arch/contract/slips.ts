// The small mistakes that people make with a machine. `why` tries each, and keeps one that explains everything.
import type { Va } from '../../core/address.ts';
import type { Change, Culprit } from '../../core/fault.ts';
import type { Level } from '../radix/level.ts';
import type { MachineView } from './machine-view.ts';
import type { Mmu } from './mmu.ts';

export interface Slip {
  /** The mistake, as a clause. */
  readonly text: string;
  readonly culprits: readonly Culprit[];
  /** What takes it back. */
  readonly changes: readonly Change[];
}

export interface Slips<M extends Mmu = Mmu> {
  /** Other settings of the mode that translates `va`, the likeliest first. */
  ofMode(machine: MachineView<M>, va: Va): readonly Slip[];
  /** A pointer to a table, as the large page that it may have been meant for. */
  asPage(value: bigint, level: Level): bigint;
  /** The reverse. */
  asTable(value: bigint, level: Level): bigint;
  /** What tells a large page from a pointer: `PS`. */
  readonly pageMark: string;
  /** The bits of a leaf that the hardware leaves to the kernel. */
  readonly softwareBits: bigint;
}
