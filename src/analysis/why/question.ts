import type { MachineView } from '../../arch/contract/machine-view.ts';
import type { ListedRange } from '../../arch/contract/paste.ts';
import type { AccessResult } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { WordSize } from '../../core/word.ts';

/** An access to explain, with what is known about it beyond the machine's own state. */
export interface Question {
  /** What the model makes of the access, with `registers` in force. */
  readonly result: AccessResult;
  /** Those that the access was made with, where they differ from the machine's: another privilege, or another root. */
  readonly registers: RegisterValues;
  /** It is about another address space, where the present code and stack say nothing. */
  readonly isElsewhere?: boolean;
  /** It is about this one of two stages alone. */
  readonly stage?: 1 | 2;
  /** The access is the one that a trap loop repeats. */
  readonly isInLoop?: boolean;
  /** The symbols have code at the address. */
  readonly isInCode?: boolean;
  /** How the access was chosen, and what a real guest did. */
  readonly story: readonly string[];
  /** The instruction of a real guest that made it, where that is known. */
  readonly ip?: Va | undefined;
  /** The fault code that a real guest reported for it. */
  readonly observed?: bigint | undefined;
  readonly pasted?: Pasted | undefined;
}

/** What pastes have told beyond registers and memory. */
export interface Pasted {
  readonly ranges: readonly ListedRange[];
  /** A better way than to ask for one fact after another. */
  readonly advice: readonly string[];
  /** How to get the next fact, in the tool that they came from: "`creg` in Bochs's debugger". */
  registerCommand(machine: MachineView): string;
  wordCommand(pa: Pa, size: WordSize): string;
}

/** Why the model's answer to a question cannot be relied on. */
export interface Doubt {
  /** Leads the answer, after "I cannot tell: ". */
  readonly text: string;
  /** What could explain it. */
  readonly remarks: readonly string[];
  /** What would settle it: each a fact, with the command that gets it. */
  readonly needs: readonly string[];
  /** The model's walk is worth showing all the same, since only its agreement with the guest is in doubt. */
  readonly keepsWalk: boolean;
  /** The source lacks a register or an entry, so the model has no answer at all. */
  readonly isLackOfFacts?: boolean;
}
