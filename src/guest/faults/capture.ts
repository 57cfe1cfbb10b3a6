// A guest goes on after a fault, and may change or free its tables, so what the fault's explanation needs is read at once.

import { type GuestProfile, withoutBanked } from '../../arch/contract/guest-profile.ts';
import type { Incident } from '../../arch/contract/incident.ts';
import { incidentOfLogged, type LoggedFault, type Mode } from '../../arch/contract/trap-log.ts';
import type { Machine } from '../../arch/machine.ts';
import type { Tree } from '../../arch/radix/tree.ts';
import { type Pa, rangeOf, type Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { mapTogether } from '../../core/memory-source.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Snapshot, Stub } from '../stub/stub.ts';

export interface Capture {
  readonly snapshot: Snapshot;
  /** The replay that it was read from, if that is still stopped there. */
  readonly standIn?: Stub;
  readonly cpu: number;
  readonly mode: Mode | undefined;
  readonly incident: Incident;
  /** No instruction ran between the fault and the snapshot. */
  readonly isExact: boolean;
  /** The handler has put another root in place of that of the fault. */
  readonly lostRoots: readonly string[];
  /** The model allowed the access even then, so its doing so later shows nothing. */
  readonly seemedAllowed: boolean;
}

/** Enough for a teaching kernel's whole address space, and little enough to read in milliseconds. */
const MOST_TABLES = 256;
const STACK_PAGES = 3;

const LATE = 'the tables were read a moment after the fault, when the guest had been stopped';

/** It may throw `NotFetched`. `isExact` is for a caller that knows that nothing has run since, and `before` for one that has read the general registers at the instruction. */
export function captureFault(
  snapshot: Snapshot,
  profile: GuestProfile,
  logged: LoggedFault,
  cpu: number,
  isExact: boolean,
  before?: RegisterValues,
): Capture {
  const { machine } = snapshot;
  return machine.journal.tryOut(() => {
    machine.registers.select(cpu);
    // Where the log has few registers, the trap registers have more, until the next trap.
    const recorded = logged.general
      ? undefined
      : isExact
        ? profile.vectors?.arriving(machine)
        : recordOf(machine, logged);
    const present = profile.vectors?.banked ? undefined : machine.registers.get('sp');
    const sp = isExact ? (before?.sp ?? recorded?.pointers?.sp ?? present) : undefined;
    const ip = logged.ip ?? recorded?.pointers?.ip;
    // A late look may find the CPU in firmware, which translates nothing, passing on a later trap.
    const { ip: _, ...below } =
      (!recorded && machine.architecture.traps?.interrupted?.(machine)?.registers) || {};
    const registers = {
      ...below,
      ...recorded?.registers,
      ...logged.registers,
      ...(logged.general || sp === undefined ? {} : { sp }),
      ...(ip === undefined ? {} : { ip }),
    };
    machine.registers.setAll(registers);
    const mode = logged.mode ?? (recorded ? (machine.mmu.user ? 'user' : 'kernel') : undefined);
    const told = incidentOfLogged({ ...logged, ip }, mode);
    const isElsewhere =
      mode === 'user' && !isExact && !logged.general && ip !== undefined && !hasUserCode(machine, ip, logged);
    readAhead(machine, { ...logged, ip });
    const { access } = logged;
    return {
      snapshot,
      cpu,
      mode,
      isExact,
      incident: {
        ...told,
        access: recorded?.access ?? access,
        registers,
        story: [...told.story, ...(isExact || !access ? [] : [LATE])],
        general:
          logged.general ??
          before ??
          (isExact ? withoutBanked(snapshot.reading.cpus[cpu] ?? {}, profile.vectors) : undefined),
      },
      lostRoots: isElsewhere ? (machine.mmu.tables.rootRegisters?.(ip) ?? []) : [],
      seemedAllowed:
        isExact && !!access && machine.rehearseAfresh(access.kind, access.va).ending.outcome === 'ok',
    };
  });
}

/** Whether the loaded tables are still those of the process that faulted at `ip`. */
function hasUserCode(machine: Machine, ip: Va, { access }: LoggedFault): boolean {
  if (machine.rehearseAfresh('fetch', ip).ending.outcome === 'ok') return true;
  // Where that fetch is the fault, a frame is sign enough, unless it is that of a kernel's own identity map.
  const pa: bigint | undefined = access?.kind === 'fetch' ? machine.mmu.tables.probe(ip) : undefined;
  return pa !== undefined && pa !== ip;
}

function recordOf(machine: Machine, { access, ip }: LoggedFault): Incident | undefined {
  const { traps, privileges } = machine.architecture;
  const record = [undefined, ...(traps?.faultAddresses ?? [])]
    .map((register) => traps?.lastTrap(machine, register))
    .find((trap) => access && trap?.access?.va === access.va && trap.access.kind === access.kind);
  if (ip === undefined) return record;
  // A return from the handler makes the record read as one from user mode.
  const { ending, tlb } = machine.rehearseAfresh('fetch', ip, privileges?.kernel);
  const isKernels = ending.outcome === 'ok' && tlb !== 'bypass' && access?.kind !== 'fetch';
  const seemsUsers = machine.journal.tryOut(() => {
    machine.registers.setAll(record?.registers ?? {});
    return machine.mmu.user;
  });
  return record && isKernels && seemsUsers
    ? { ...record, registers: { ...record.registers, ...privileges?.kernel } }
    : record;
}

function readAhead(machine: Machine, { access, ip }: LoggedFault): void {
  const { mmu, registers } = machine;
  const stack = Array.from({ length: STACK_PAGES }, (_, page) => registers.get('sp') + BigInt(page) * 4096n);
  const places = [ip ?? [], access?.va ?? [], stack].flat().filter((va) => fits(va, mmu.vaBits));
  const space = mmu.tables.addressSpace();
  mapTogether(
    [
      ...(space.kind === 'trees' ? space.trees.map((tree) => () => readTables(machine, tree)) : []),
      ...places.map((va) => () => machine.peekVirtual(va, 1)),
    ],
    (read) => read(),
  );
}

function readTables({ memory }: Machine, { root, levels, refusal }: Tree): void {
  let tables: Pa[] = refusal ? [] : [root];
  let room = MOST_TABLES;
  for (const level of levels) {
    memory.require(tables.map((pa) => rangeOf(pa, tableSize(level))));
    room -= tables.length;
    const below = new Set<Pa>();
    for (const table of level.below ? tables : []) {
      for (let index = 0; index < level.count && below.size < room; index++) {
        const value = memory.read(table + BigInt(index * level.stride), level.entrySize);
        const decoded = value ? level.decode(value) : undefined;
        if (decoded?.kind === 'table') below.add(decoded.pa);
      }
    }
    tables = [...below];
  }
}
