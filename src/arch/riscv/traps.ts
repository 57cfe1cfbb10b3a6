// RISC-V privileged specification 1.12: "Supervisor Cause Register", "Machine Cause Register" and "Machine Status Registers".
import type { AccessKind, AccessResult } from '../../core/access.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { Interruption, TrapReader } from '../contract/trap-reader.ts';
import { explainCode } from './faults.ts';
import { MPV, MSTATUS, modeName, PRIVILEGE, SPV } from './registers.ts';
import { loopOf } from './trap-loop.ts';
import {
  ACCESS_FAULTS,
  GUEST_PAGE_FAULTS,
  MACHINE,
  MEMORY_FAULTS,
  SUPERVISOR,
  type TrapRecord,
} from './trap-records.ts';

export const OTHER_TRAPS: Readonly<Record<string, string>> = {
  0: 'as after a reset',
  2: 'an illegal instruction',
  3: 'a breakpoint',
  4: 'a misaligned load',
  6: 'a misaligned store',
  8: 'a system call',
  9: 'a call to firmware',
  11: 'an ecall in M-mode',
};

function lastTrap(machine: MachineView, asked?: string): Incident {
  const { registers } = machine;
  const privilege = registers.isAssumed('priv') ? undefined : registers.known('priv');
  // A hart below the mode that took a trap has returned from it, which also resets the previous privilege.
  const isOver = (record: TrapRecord) =>
    !asked && privilege !== undefined && privilege < (record === MACHINE ? PRIVILEGE.m : PRIVILEGE.s);
  const records = (privilege === PRIVILEGE.m ? [MACHINE, SUPERVISOR] : [SUPERVISOR, MACHINE]).filter(
    ({ address }) => !asked || address === asked,
  );
  const fault = records.map((record) => !isOver(record) && faultIn(machine, record)).find(Boolean);
  if (fault) return fault;
  const clauses = records.flatMap((record) => describe(machine, record, isOver(record)));
  return noFault(
    clauses.length > 0
      ? `the trap registers show no memory fault in hand: ${clauses.join('; ')}`
      : `the source does not give ${records[0]?.cause}, so no fault is known`,
  );
}

function describe(
  { registers, mmu }: MachineView,
  { cause, address }: TrapRecord,
  isOver: boolean,
): string[] {
  const code = registers.known(cause);
  if (code === undefined) return [];
  const isInterrupt = code >> BigInt(mmu.vaBits - 1) === 1n;
  const meaning = isInterrupt ? 'an interrupt' : (OTHER_TRAPS[String(code)] ?? explainCode(code));
  const flaw = isOver
    ? `, but its handler has returned (\`why $${address}\` tries it)`
    : `, but ${address} is unknown`;
  return [`${cause} is ${hex(code)} (${meaning})${String(code) in MEMORY_FAULTS ? flaw : ''}`];
}

function faultIn({ registers }: MachineView, record: TrapRecord): Incident | undefined {
  const [code, va, ip, status] = [record.cause, record.address, record.pc, 'mstatus'].map((name) =>
    registers.known(name),
  );
  const kind = MEMORY_FAULTS[String(code)];
  if (!kind || code === undefined || va === undefined) return undefined;
  const priv = status === undefined ? undefined : getField(status, record.previous);
  const isFromGuest =
    String(code) in GUEST_PAGE_FAULTS ||
    (record === MACHINE ? isSet(status ?? 0n, MPV) : isSet(registers.get('hstatus'), SPV));
  const mode = priv === undefined ? '' : ` in ${isFromGuest ? 'V' : ''}${modeName(priv)}`;
  const where = ip === undefined || kind === 'fetch' ? '' : `, by the instruction at ${hex(ip)}`;
  return {
    headline: `${explainCode(code)}: ${kind} of ${hex(va)}`,
    story: [
      `the last trap was a ${kind} of ${hex(va)}${mode}${where}: ${record.cause} is ${hex(code)} (${explainCode(code)})`,
    ],
    access: { kind, va },
    registers: knownOnly({ priv, v: isFromGuest ? 1n : undefined }),
    pointers: knownOnly({ ip }),
    code,
  };
}

function interrupted({ registers, mmu }: MachineView): Interruption | undefined {
  const status = registers.get('mstatus');
  const isGuess = registers.isUnknown('mstatus');
  // The zero of a register that a script never set is no record of a trap from U-mode.
  if (!isGuess && registers.known('mstatus') === undefined) return undefined;
  const priv = isGuess ? PRIVILEGE.s : getField(status, MSTATUS.MPP);
  const hasTables = mmu.tables.addressSpace().kind !== 'none';
  // With MPRV, firmware means to use the tables itself.
  const staysInFirmware = priv === PRIVILEGE.m || getField(status, MSTATUS.MPRV) === 1n;
  if (registers.get('priv') !== PRIVILEGE.m || !hasTables || staysInFirmware) return undefined;
  const basis = isGuess ? 'presumably' : 'by mstatus.MPP';
  return {
    registers: knownOnly({ priv, ip: registers.known('mepc'), v: isSet(status, MPV) ? 1n : undefined }),
    remark: `the hart is in M-mode, which uses no tables; this is the answer for ${modeName(priv)}, which it interrupted (${basis})`,
  };
}

/** An access to where there is no memory is an access fault, which the model shows as a missing value. */
function agrees(observed: bigint, { ending, tlb, request }: AccessResult, machine: MachineView): boolean {
  if (ending.outcome !== 'ok') return ending.outcome === 'fault' && ending.fault.code === observed;
  const hitsNothing = !machine.hasPartialMemory && !machine.memory.holds(ending.pa, 1);
  // A device that the tables lead to may as well have been refused by PMP.
  const mayBeDevice = tlb !== 'bypass' && request.kind !== 'fetch' && ending.pa < machine.fittedRam.start;
  return String(observed) in ACCESS_FAULTS && hitsNothing && !mayBeDevice;
}

function unmodelled(observed: bigint): string[] {
  return String(observed) in ACCESS_FAULTS
    ? [
        'it is an access fault and no page fault: PMP forbids the frame or a table on the way (`pmp` shows what is known of it)',
        'there is no memory or device at the physical address',
      ]
    : [
        'the hart faults where A or D is clear, and does not set them (`ad=fault` in `help riscv64`)',
        'the hart lacks Svpbmt or Svnapot, and an entry uses it (`menvcfg.pbmte`, `svnapot=off`)',
        "an extension that is not modelled is in use, such as a hypervisor's HLV or HSV",
      ];
}

function implies(observed: bigint, kind: AccessKind, { registers }: MachineView): string {
  if (String(observed) in ACCESS_FAULTS)
    return 'by the cause, the tables did not refuse it: PMP forbids the frame or a table on the way, or there is no memory there';
  if (String(observed) in GUEST_PAGE_FAULTS)
    return "by the cause, the G stage refused the guest's page, or one of its tables; htval has that address, ÷ 4";
  const right = { read: 'R', write: 'W', fetch: 'X' }[kind];
  const priv = registers.known('priv');
  const mode =
    priv === undefined ? 'has the wrong U for the mode' : priv === PRIVILEGE.u ? 'lacks U' : 'has U';
  return `the cause does not tell which: an entry on the way is invalid, or the leaf lacks ${right} or ${mode}`;
}

export const TRAPS: TrapReader = {
  faultAddresses: [SUPERVISOR.address, MACHINE.address],
  lastTrap,
  loop: (machine) => loopOf(machine, (address) => lastTrap(machine, address)),
  interrupted,
  agrees,
  implies,
  unmodelled,
};
