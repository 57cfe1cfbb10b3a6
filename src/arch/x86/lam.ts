// Intel SDM volume 3A, "Linear-Address Masking": data accesses ignore a tag in a pointer's upper bits.
import type { Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { signExtended } from '../radix/tree.ts';
import { CR3, CR4 } from './registers.ts';

/** How many low bits of a pointer are its address; undefined where it takes no tag. */
export interface Lam {
  readonly user: number | undefined;
  readonly supervisor: number | undefined;
  /** The bits of CR3 that turn it on. */
  readonly cr3Bits: bigint;
}

const SUPERVISOR = bit(63);

export function lamOf(cr3: bigint, cr4: bigint): Lam | undefined {
  // A kernel's virtual address, loaded by mistake, has these bits among many.
  const cr3Bits = cr3 & mask(60, 52) ? 0n : cr3 & (CR3.LAM_U57.mask | CR3.LAM_U48.mask);
  const user = cr3Bits === 0n ? undefined : isSet(cr3, CR3.LAM_U57) ? 57 : 48;
  const supervisor = isSet(cr4, CR4.LAM_SUP) ? (isSet(cr4, CR4.LA57) ? 57 : 48) : undefined;
  return user || supervisor ? { user, supervisor, cr3Bits } : undefined;
}

/** Bit 63 says whose pointer it is, whatever the privilege. */
export function lamWidth(lam: Lam, va: Va): number | undefined {
  return va & SUPERVISOR ? lam.supervisor : lam.user;
}

/** Bit 63 stays, so that a pointer whose top address bit differs from it is not canonical. */
export function withoutTag(lam: Lam, va: Va): Va {
  const width = lamWidth(lam, va);
  return width === undefined ? va : (signExtended(va, width) & ~SUPERVISOR) | (va & SUPERVISOR);
}
