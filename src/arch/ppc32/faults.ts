import type { AccessRequest } from '../../core/access.ts';
import { type Cause, type Fault, hasReason } from '../../core/fault.ts';
import { flag, meaningsOf } from '../../core/field.ts';

/** DSISR, and SRR1 after an ISI. */
const CAUSE = {
  NOT_FOUND: flag('NF', 30, 'no PTE'),
  NO_EXECUTE: flag('NX', 28, 'no-execute or guarded'),
  PROTECTION: flag('PROT', 27, 'protection'),
  DIRECT_STORE: flag('DS', 26, 'direct-store segment'),
  STORE: flag('ST', 25, 'store'),
};

export function explainCode(code: bigint): string {
  return meaningsOf(code, Object.values(CAUSE)).join(', ') || 'not a translation fault';
}

export function interrupt(causes: readonly Cause[], { kind, va }: AccessRequest, msr: bigint): Fault {
  const code = causeBit(causes, kind === 'fetch').mask | (kind === 'write' ? CAUSE.STORE.mask : 0n);
  const registers: Fault['registers'] =
    kind === 'fetch' ? { srr0: va, srr1: code | (msr & 0xffffn) } : { dar: va, dsisr: code };
  return { name: kind === 'fetch' ? 'isi' : 'dsi', code, meaning: explainCode(code), causes, registers };
}

function causeBit(causes: readonly Cause[], fetch: boolean) {
  if (hasReason(causes, 'not-present')) return CAUSE.NOT_FOUND;
  if (hasReason(causes, 'bad-address')) return fetch ? CAUSE.NO_EXECUTE : CAUSE.DIRECT_STORE;
  return hasReason(causes, 'not-executable') ? CAUSE.NO_EXECUTE : CAUSE.PROTECTION;
}
