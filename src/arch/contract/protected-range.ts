import type { Pa } from '../../core/address.ts';

/** Physical addresses that one PMP entry decides, or that none matches. */
export interface ProtectedRange {
  readonly pa: Pa;
  readonly size: bigint;
  readonly entry: number | null;
  /** How the entry gives its range: `TOR`, `NA4`, `NAPOT`. */
  readonly match: string | null;
  /** What the kernel and the user may do there: `rw-`. */
  readonly rights: string;
  /** What firmware may do there. */
  readonly machineRights: string;
  readonly locked: boolean;
  /** The entry has W without R. */
  readonly reserved: boolean;
}
