import type { RegisterValues } from '../../core/registers.ts';
import type { Incident } from './incident.ts';
import type { OperandValue } from './operands.ts';

export interface CpuStates {
  readonly cpus: readonly RegisterValues[];
  /** For each CPU, its general registers by the stub's names, where a file has them. */
  readonly general?: readonly RegisterValues[];
  /** For each CPU, those of its registers that the source did not give, and that were supplied. */
  readonly assumed?: readonly (readonly string[])[];
  /** The CPU to open on, where some have no MMU. */
  readonly firstWithMmu?: number;
  /** Options of `machine` that follow from the source. */
  readonly options?: Readonly<Record<string, OperandValue | undefined>>;
  /** What had to be assumed, for the user to know. */
  readonly assumptions: readonly string[];
  readonly incident?: Incident;
}
