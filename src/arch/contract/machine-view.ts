import type { AccessKind, AccessResult } from '../../core/access.ts';
import type { Range, Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { Staleness } from '../../core/translation.ts';
import type { WordSize } from '../../core/word.ts';
import type { Essential } from './essential.ts';
import type { Mmu } from './mmu.ts';
import type { Operands } from './operands.ts';

/** What an architecture's hooks and the rules of `check` may ask of a machine. None of its methods changes anything. */
export interface MachineView<M extends Mmu = Mmu> extends Hardware {
  readonly mmu: M;
  readonly options: Operands;
  readonly physicalBits: number;
  /** The RAM that its options give it. */
  readonly fittedRam: Range;
  /** Whether an address without memory may only be missing from what was dumped, saved or pasted. */
  readonly hasPartialMemory: boolean;
  /** Reads virtual memory, whatever its rights. Undefined if it is unmapped or absent. */
  peekVirtual(va: Va, size: WordSize): bigint | undefined;
  /** What an access would do by the tables alone, with an empty TLB and perhaps other registers. */
  rehearseAfresh(kind: AccessKind, va: Va, registers?: RegisterValues): AccessResult;
  staleEntries(): Staleness[];
  essentials(): readonly Essential[];
}
