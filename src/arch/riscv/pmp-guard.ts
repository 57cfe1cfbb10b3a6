import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { type Pa, type Range, rangeOf } from '../../core/address.ts';
import type { Clearance } from '../../core/clearance.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { hex, padHex } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { entryAt } from '../radix/causes.ts';
import { entryName } from '../radix/entry.ts';
import type { EntryPlace, PhysicalGuard } from '../radix/guard.ts';
import type { Pmp } from './pmp.ts';
import { pmpRefusal } from './pmp-causes.ts';
import { pmpRightsText } from './pmp-registers.ts';
import { modeName, PRIVILEGE } from './registers.ts';

interface Hart {
  privilegeOf(kind: AccessKind): bigint;
  accessFault(cause: Cause, request: AccessRequest): Fault;
}

/** PMP in the path of an access. */
export class PmpGuard implements PhysicalGuard {
  constructor(
    private readonly pmp: Pmp,
    private readonly memory: PhysicalMemory,
    private readonly hart: Hart,
  ) {}

  /** "Physical Memory Protection and Paging": the walk acts as S-mode, and its fault is of the kind of the access. */
  clearEntry(entry: EntryPlace, kind: 'read' | 'write', request: AccessRequest): Clearance {
    const bytes = rangeOf(entry.pa, entry.level.entrySize);
    const act = kind === 'read' ? 'read of' : 'update of A or D in';
    return this.clear(bytes, kind, PRIVILEGE.s, request, {
      inLog: () => `the walk's ${act} ${entryName(entry)} at ${padHex(entry.pa)}`,
      inCause: () => `the walk's ${act} ${entryAt(entry)}`,
    });
  }

  clearAccess(pa: Pa, size: number, request: AccessRequest): Clearance {
    const { kind } = request;
    const privilege = this.hart.privilegeOf(kind);
    return this.clear(rangeOf(pa, size), kind, privilege, request, {
      inLog: () => `${kind} of ${padHex(pa)} in ${modeName(privilege)}`,
      inCause: () => `the ${kind} of physical ${hex(pa)} in ${modeName(privilege)}`,
    });
  }

  private clear(
    bytes: Range,
    kind: AccessKind,
    privilege: bigint,
    request: AccessRequest,
    words: Readonly<Record<'inLog' | 'inCause', () => string>>,
  ): Clearance {
    const { pmp } = this;
    const isAllowed = pmp.permits(bytes, kind, privilege);
    const text = () =>
      `${words.inLog()} ${isAllowed ? 'allowed' : 'denied'}: ${this.grounds(bytes, privilege)}`;
    const refusal = () => pmpRefusal(pmp, { bytes, kind, what: words.inCause() }, this.memory.backing.ranges);
    return {
      step: { kind: 'guard', label: 'PMP', text, refuses: !isAllowed },
      fault: isAllowed ? undefined : this.hart.accessFault(refusal(), request),
    };
  }

  private grounds(bytes: Range, privilege: bigint): string {
    const entry = this.pmp.decider(bytes);
    if (!entry?.range) return 'no entry matches';
    const { index, range, rights, isLocked } = entry;
    if (bytes.start < range.start || bytes.end > range.end) return `entry ${index} matches only a part of it`;
    if (privilege === PRIVILEGE.m && !isLocked) return `entry ${index} is not locked`;
    return `entry ${index} is ${pmpRightsText(rights)}${isLocked ? ', locked' : ''}`;
  }
}
