import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { WordSize } from '../../core/word.ts';

/** Something that went wrong in a real guest. */
export interface Incident {
  /** A few words for the status line. */
  readonly headline: string;
  /** What is known of it, and what is only inferred. */
  readonly story: readonly string[];
  /** The access at fault, where that can be told. It has a size only if that matters. */
  readonly access?:
    | { readonly kind: AccessKind; readonly va: Va; readonly size?: WordSize | undefined }
    | undefined;
  /** The registers as they were for that access, where the CPU has changed them since. */
  readonly registers?: RegisterValues;
  /** `ip` and `sp` as they were for it, where known. Only `why` uses them: the panes go on showing the handler's. */
  readonly pointers?: RegisterValues;
  /** The general registers as they were for it, by the stub's names, where known. */
  readonly general?: RegisterValues | undefined;
  /** The code that the guest reported, in the form of a `Fault`'s. */
  readonly code?: bigint;
  /** It is the latest round of a trap loop, and not what began that. */
  readonly isLoop?: boolean;
  /** The source does not say whether the access was a read or a write. */
  readonly isKindGuessed?: boolean;
  /** The source does not say that this access faulted; it is only the one to look at first. */
  readonly isSuspicion?: boolean;
}

export interface Diagnosis extends Incident {
  /** Of several CPUs, the one with the weightiest evidence is blamed. */
  readonly weight: number;
}

/** The trap registers show no memory fault, for this reason. */
export function noFault(reason: string): Incident {
  return { headline: 'no fault', story: [reason] };
}
