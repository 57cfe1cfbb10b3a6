import type { Journal } from './journal.ts';
import type { PhysicalMemory } from './memory.ts';
import type { Registers } from './registers.ts';

/** The state that every kind of machine has. */
export interface Hardware {
  readonly journal: Journal;
  readonly memory: PhysicalMemory;
  readonly registers: Registers;
  /** `memory` is a guest's as its second stage shows it, so nothing more lies between the tables and it. */
  readonly isGuestPhysical?: boolean;
}
