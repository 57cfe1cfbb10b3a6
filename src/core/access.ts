import type { Pa, Va } from './address.ts';
import type { Cause, Fault } from './fault.ts';
import { EXECUTE, READ, type Rights, WRITE } from './rights.ts';
import type { Staleness, StaleRegister } from './translation.ts';
import type { WordSize } from './word.ts';

export const ACCESS_KINDS = ['read', 'write', 'fetch'] as const;
export type AccessKind = (typeof ACCESS_KINDS)[number];

export const RIGHT_FOR: Readonly<Record<AccessKind, Rights>> = { read: READ, write: WRITE, fetch: EXECUTE };

export interface AccessRequest {
  readonly kind: AccessKind;
  readonly va: Va;
  readonly size: WordSize;
  /** What a write stores. Without it, a write stores what is there already. */
  readonly value?: bigint | undefined;
  /** On the second page of an access that crosses: how many of its bytes lie there. */
  readonly spilt?: number;
  /** Nobody is watching, so the steps need not be told. The commonest ones are then left out, which saves most of the time. */
  readonly quiet?: boolean;
  /** In a second stage, where `va` is guest-physical: the guest's access, and its table if that is what lies there. */
  readonly onBehalfOf?: { readonly request: AccessRequest; readonly table: string | undefined };
}

/** How a translation ended. */
export type Ending =
  | { readonly outcome: 'ok'; readonly pa: Pa; readonly pageSize: bigint }
  | { readonly outcome: 'fault'; readonly fault: Fault }
  /** A table lies outside memory, so nobody can say what the hardware would read. */
  | { readonly outcome: 'unbacked'; readonly causes: readonly Cause[] };

/** The translation of one page. */
export interface Resolution {
  readonly ending: Ending;
  readonly tlb: 'hit' | 'miss' | 'bypass';
  readonly stale: Staleness | StaleRegister | undefined;
  readonly selfMap: boolean;
}

export interface AccessResult extends Resolution {
  readonly request: AccessRequest;
  /** The address that `ending` is about: that of the second page, if the access failed there. */
  readonly va: Va;
  /** What was read or written; undefined on a fault, or if the frame is outside memory. */
  readonly value: bigint | undefined;
}

/** The access that the program made, which is the one that a fault reports. */
export function originOf(request: AccessRequest): AccessRequest {
  return request.onBehalfOf?.request ?? request;
}

export function resolved(tlb: Resolution['tlb'], ending: Ending): Resolution {
  return { ending, tlb, stale: undefined, selfMap: false };
}

export function reached(pa: Pa, pageSize: bigint): Ending {
  return { outcome: 'ok', pa, pageSize };
}

export function faulted(fault: Fault): Ending {
  return { outcome: 'fault', fault };
}

export function causesOf(ending: Ending): readonly Cause[] {
  return ending.outcome === 'ok' ? [] : ending.outcome === 'fault' ? ending.fault.causes : ending.causes;
}
