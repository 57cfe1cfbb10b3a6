import { getField } from '../../core/field.ts';
import { trapLoop } from '../common/trap-loop.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { PRIVILEGE } from './registers.ts';
import { EXCEPTIONS, MACHINE, MEMORY_FAULTS, SUPERVISOR, type TrapRecord } from './trap-records.ts';

/** A handler has made its first store within this of its vector. */
const PROLOGUE = 0x40n;

/** `read` gives what the record with that address register shows. */
export function loopOf(machine: MachineView, read: (address: string) => Incident): Incident | undefined {
  const { registers } = machine;
  const [ip, level] = [
    registers.known('ip'),
    registers.isAssumed('priv') ? undefined : registers.known('priv'),
  ];
  if (ip === undefined || level === PRIVILEGE.u) return undefined;
  if (registers.known('scause') === undefined && registers.known('mcause') === undefined)
    return ip === 0n ? trapLoop(ip, 'stvec', undefined) : undefined;
  const within = (record: TrapRecord, at: bigint | undefined) => {
    const vector = at === undefined ? undefined : loopingVector(machine, record, at);
    return vector === undefined ? undefined : trapLoop(vector, record.vector, read(record.address));
  };
  // A trap that is not delegated goes round by way of the firmware.
  if (level === PRIVILEGE.m)
    return (
      within(MACHINE, ip) ?? (isForwarded(machine) ? within(SUPERVISOR, registers.known('mepc')) : undefined)
    );
  return within(SUPERVISOR, ip) ?? (level === undefined ? within(MACHINE, ip) : undefined);
}

/** Whether S-mode's record is a copy that firmware has made of its own. */
export function isForwarded({ registers }: MachineView): boolean {
  return (
    registers.known('mcause') === registers.known('scause') &&
    registers.known('mtval') === registers.known('stval')
  );
}

function loopingVector({ registers }: MachineView, record: TrapRecord, ip: bigint): bigint | undefined {
  const [cause, status] = [registers.known(record.cause), registers.known('mstatus')];
  const kind = MEMORY_FAULTS[String(cause)];
  if (!cause || !(kind || String(cause) in EXCEPTIONS)) return undefined;
  const level = record === MACHINE ? PRIVILEGE.m : PRIVILEGE.s;
  if (status !== undefined && getField(status, record.previous) !== level) return undefined;
  const pc = registers.known(kind === 'fetch' ? record.address : record.pc);
  const base = registers.known(record.vector);
  const vector = base === undefined ? (kind === 'fetch' ? ip : undefined) : base & ~3n;
  if (pc === undefined || vector === undefined) return undefined;
  const reach = kind === 'read' || kind === 'write' ? PROLOGUE : 1n;
  return vector <= ip && ip <= pc && pc < vector + reach ? vector : undefined;
}
