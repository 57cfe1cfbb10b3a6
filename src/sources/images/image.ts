import type { Architecture } from '../../arch/contract/architecture.ts';
import type { CpuStates } from '../../arch/contract/cpu-states.ts';
import type { DumpReader } from '../../arch/contract/dump-reader.ts';
import { ARCHITECTURES } from '../../arch/index.ts';
import type { MemorySource } from '../../core/memory-source.ts';

export interface RecognisedCpus extends CpuStates {
  readonly architecture: Architecture;
}

/** What a file says about a machine: its memory, its registers or both. */
export interface Image {
  /** `ELF core`. */
  readonly format: string;
  readonly memory: MemorySource | undefined;
  readonly state?: RecognisedCpus | undefined;
  /** It describes a machine by itself, and is not a piece to add to the present one. */
  readonly isWholeMachine?: boolean;
  /** What is wrong with the file, although it could be opened. */
  readonly warnings: readonly string[];
  /** Why it may not be what it was taken for. A saved state that refers to it does not repeat them. */
  readonly doubts?: readonly string[];
}

/** Asks each architecture whether the data is its own. */
export function recognise(ask: (reader: DumpReader) => CpuStates | undefined): RecognisedCpus | undefined {
  for (const architecture of ARCHITECTURES) {
    const state = architecture.dumps && ask(architecture.dumps);
    if (state) return { ...state, architecture };
  }
  return undefined;
}
