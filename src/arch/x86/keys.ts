import { type AccessKind, causesOf } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { hasReason } from '../../core/fault.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { MachineView } from '../contract/machine-view.ts';

/** No source gives PKRU. Under this one, every key that could forbid an access does. */
export function strictestKeys({ registers }: MachineView): RegisterValues {
  return registers.isUnknown('pkru') ? { pkru: 0xffff_ffffn } : {};
}

export function keyMayForbid(machine: MachineView, kind: AccessKind, va: Va): boolean {
  return hasReason(
    causesOf(machine.rehearseAfresh(kind, va, strictestKeys(machine)).ending),
    'protection-key',
  );
}
