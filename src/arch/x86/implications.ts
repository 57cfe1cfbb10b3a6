// Intel SDM volume 3A, "Access Rights" and "Page-Fault Exceptions": from an error code back to the entries.
import type { AccessKind } from '../../core/access.ts';
import { type Field, isSet } from '../../core/field.ts';
import { listed } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { ERROR } from './faults.ts';
import { CR0, CR4 } from './registers.ts';

export function implies(code: bigint, kind: AccessKind, { registers }: MachineView): string {
  const has = (field: Field) => isSet(code, field);
  const mayBeOn = (field: Field) =>
    registers.standing('cr4') !== 'given' || isSet(registers.get('cr4'), field);
  if (has(ERROR.RSVD))
    return 'by the code, an entry on the way has a reserved bit set: often bit 63 without EFER.NXE, or a large page that is not aligned';
  if (has(ERROR.PK)) return 'by the code, the page is mapped, and its protection key forbids the access';
  if (!has(ERROR.P)) return 'by the code, the page is not mapped: an entry on the way has P clear';
  const isUser = has(ERROR.U);
  const flaws = [
    kind === 'write' && 'read-only (W is clear in an entry on the way)',
    kind === 'fetch' && 'not executable (NX is set in an entry on the way)',
    isUser && "the kernel's alone (U is clear in an entry on the way)",
    !isUser && kind === 'fetch' && mayBeOn(CR4.SMEP) && 'a user page under SMEP',
    !isUser && kind !== 'fetch' && mayBeOn(CR4.SMAP) && 'a user page under SMAP',
  ].filter((each) => each !== false);
  return `by the code, the page is present${flaws.length > 0 ? `, and ${listed(flaws, 'or')}` : ''}`;
}

export const writesReadOnly = ({ registers, mmu }: MachineView): boolean =>
  !mmu.user && registers.standing('cr0') === 'given' && !isSet(registers.get('cr0'), CR0.WP);
