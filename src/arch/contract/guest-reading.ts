import type { RegisterValues } from '../../core/registers.ts';

export interface GuestReading {
  /** For each CPU, the registers by their names in `target.xml`. */
  readonly cpus: readonly RegisterValues[];
  /** The output of each of the profile's monitor commands. */
  readonly monitor: ReadonlyMap<string, string>;
}
