import { type AccessRequest, faulted, type Resolution } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import type { Clearance } from '../../core/clearance.ts';
import type { Steps } from '../../core/step-event.ts';
import type { EntryRead } from './entry.ts';

export type EntryPlace = Pick<EntryRead, 'level' | 'index' | 'pa'>;

/** Stands between the MMU and physical memory. `request` is the access that is being translated. */
export interface PhysicalGuard {
  /** The walk's own read of an entry, or its write of the accessed and dirty bits. */
  clearEntry(entry: EntryPlace, kind: 'read' | 'write', request: AccessRequest): Clearance;
  /** The access itself, translated or not. */
  clearAccess(pa: Pa, size: number, request: AccessRequest): Clearance;
}

/** Puts the address that `translation` arrives at before the guard. The TLB does not remember its answer. */
export function* guarded(
  guard: PhysicalGuard,
  request: AccessRequest,
  translation: Steps<Resolution>,
): Steps<Resolution> {
  const resolution = yield* translation;
  const { ending } = resolution;
  if (ending.outcome !== 'ok') return resolution;
  const room = ending.pageSize - (ending.pa & (ending.pageSize - 1n));
  const size = Math.min(request.spilt ?? request.size, Number(room));
  const { step, fault } = guard.clearAccess(ending.pa, size, request);
  if (!request.quiet) yield step;
  return fault ? { ...resolution, ending: faulted(fault) } : resolution;
}
