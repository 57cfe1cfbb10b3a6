// What QEMU's `-d int` log says of a running guest.

import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { GuestReading } from './guest-reading.ts';
import type { Incident } from './incident.ts';
import type { MachineView } from './machine-view.ts';

export type Mode = 'user' | 'kernel';

interface Logged {
  /** The CPU's number or, where the log has none, something else that tells CPUs apart. */
  readonly cpu: number | string | undefined;
  readonly ip?: Va | undefined;
  readonly sp?: Va | undefined;
  readonly mode?: Mode | undefined;
}

/** A sign of life: a system call from user mode, an interrupt, or a return from a handler. */
export interface LoggedProgress extends Logged {
  readonly event: 'call' | 'interrupt' | 'return';
}

/** An exception that an instruction did not ask for. */
export interface LoggedFault extends Logged {
  readonly event: 'fault';
  /** Undefined where the log leaves it out. A stop at the vector then shows it. */
  readonly ip: Va | undefined;
  /** `page fault`, `#GP (general protection)`. */
  readonly name: string;
  /** In the form of a `Fault`'s, if it has an access. */
  readonly code: bigint | undefined;
  /** The code in words. */
  readonly meaning: string;
  readonly access?: { readonly kind: AccessKind; readonly va: Va } | undefined;
  /** Only a change of the tables lets the access succeed. */
  readonly isOfTables: boolean;
  /** It arose while the CPU was delivering the one before. */
  readonly isInDelivery?: boolean;
  /** Those of the machine that the log gives, as they were. */
  readonly registers: RegisterValues;
  /** All that it gives, by the stub's names. */
  readonly general?: RegisterValues;
}

export type LoggedEvent = LoggedProgress | LoggedFault | { readonly event: 'triple-fault' };

export interface TrapLogReader {
  /** Returns whether the line is one of those that it asked for. */
  take(line: string): boolean;

  /** The registers as they were before the reset that a triple fault has brought on, if it has. */
  beforeReset?(now: GuestReading): GuestReading | undefined;
}

export interface TrapLog {
  /** The items of `-d` that it needs beside `int`. */
  readonly otherItems?: readonly string[];
  /** It has every return from a handler. */
  readonly tellsReturns?: boolean;
  /** `hasFirmware` says that something else than the kernel starts first. */
  reader(tell: (event: LoggedEvent) => void, hasFirmware: boolean): TrapLogReader;
  /** For a log that does not number its CPUs. */
  cpuOf?(fault: LoggedFault, reading: GuestReading): number;
  /** Where the guest is seen if it goes on after a fault: at the instruction again, or at the next. */
  resumePoints(ip: Va): readonly Va[];
  /** Whether the selected CPU has left the handler of a fault in the kernel; undefined if that does not show. It may throw `NotFetched`. */
  hasReturned(machine: MachineView, fault: LoggedFault, isLatest: boolean): boolean | undefined;
}

export function incidentOfLogged(
  { name, access, ip, code, meaning, registers }: LoggedFault,
  mode: Mode | undefined,
): Incident {
  const coded = [code === undefined ? '' : `code ${hex(code)}`, meaning].filter(Boolean).join(': ');
  const who = mode ? `${mode} ` : '';
  const at = ip === undefined ? undefined : `instruction at ${hex(ip)}`;
  const subject = !access
    ? `the ${who}${at ?? 'code'}`
    : `the ${who}${access.kind} of ${hex(access.va)}${access.va === ip || !at ? '' : `, by the ${at},`}`;
  return {
    headline: access ? `${name}: ${access.kind} of ${hex(access.va)}` : name,
    story: [
      `by QEMU's log, ${subject} raised ${/^[aeiou]/.test(name) ? 'an' : 'a'} ${name}${coded ? `, with ${coded}` : ''}`,
      ...(access ? [] : ['that is no page fault']),
    ],
    access,
    registers: ip === undefined ? registers : { ...registers, ip },
    ...(access && code !== undefined ? { code } : {}),
  };
}
