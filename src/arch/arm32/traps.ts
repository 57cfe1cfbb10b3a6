// Armv7-A ARM, B3.13, "Exception reporting in a VMSA implementation".
import type { AccessKind, AccessResult } from '../../core/access.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { TrapReader } from '../contract/trap-reader.ts';
import { accessTo, controlsOf } from './controls.ts';
import { DATA_ABORT, entering, levelIn, PREFETCH_ABORT, raiserOf } from './exceptions.ts';
import { accessKindOf, codeIn, explainFsr, FSR, isDebugEvent, statusText, tableFaultOf } from './faults.ts';
import { likelyLevel, stackPointerOf } from './interrupted.ts';
import { loopOf } from './trap-loop.ts';
import { IN_HYP, isInHyp } from './unmodelled.ts';

const PAGE_DOMAIN_FAULT = 0xbn;
/** The translation and the access flag faults of level 2. */
const OF_A_PAGE = [0x7n, 0x6n];

/** Both kinds of abort have registers of their own, and only the vector or LR tells which came last. */
function isLastAFetch(registers: Registers): boolean {
  const exception = entering(registers);
  if (exception === DATA_ABORT || exception === PREFETCH_ABORT) return exception === PREFETCH_ABORT;
  if (!registers.get('ifsr'))
    return registers.known('dfsr') === undefined && registers.known('ifsr') !== undefined;
  return !registers.get('dfsr') || raiserOf(PREFETCH_ABORT, registers) === registers.known('ifar');
}

function lastTrap(machine: MachineView, asked?: string): Incident {
  const { registers } = machine;
  const isFetch = asked ? asked === 'ifar' : isLastAFetch(registers);
  const [exception, name] = isFetch ? [PREFETCH_ABORT, 'IFSR'] : [DATA_ABORT, 'DFSR'];
  const [fsr, cpsr] = [registers.known(name.toLowerCase()), registers.known('cpsr')];
  if (fsr === undefined) return noFault(`the source does not give ${name}, so no fault is known`);
  if (codeIn(fsr) === 0n || isDebugEvent(fsr))
    return noFault(
      `the trap registers show no memory fault: ${name} is ${hex(fsr)} (${fsr ? explainFsr(fsr) : 'as after a reset'})`,
    );
  const status = `${name} is ${hex(fsr)} (${explainFsr(fsr)})`;
  const raiser = entering(registers) === exception ? raiserOf(exception, registers) : undefined;
  const va = isFetch ? (registers.known('ifar') ?? raiser) : registers.known('dfar');
  if (va === undefined) return noFault(`${status}, but the address is not known`);
  if (!asked && cpsr !== undefined && levelIn(cpsr) === 0n)
    return noFault(
      `${status}, but the CPU is back in user mode, so that has been handled (\`why $${isFetch ? 'i' : 'd'}far\` tries it)`,
    );

  // Without a CPSR, the registers are a report of the abort itself, and not those of its handler.
  const isReport = cpsr === undefined;
  const ip = isFetch ? va : isReport ? registers.known('ip') : raiser;
  const abort = { kind: accessKindOf(fsr, isFetch), va, ip, code: codeIn(fsr) };
  const isInferred = !isReport && registers.known('pl') !== 0n;
  const pl = isInferred ? likelyLevel(machine, abort) : registers.known('pl');
  const level = pl === undefined ? '' : `${isInferred ? ', probably' : ''} at PL${pl}`;
  const where = ip === undefined || isFetch ? '' : `, by the instruction at ${hex(ip)}`;
  // The size is not recorded, but an alignment fault implies one that does not divide the address.
  const isUnaligned = statusText(abort.code, isSet(fsr, FSR.LPAE)) === 'alignment fault';
  return {
    headline: `${isFetch ? 'prefetch' : 'data'} abort: ${abort.kind} of ${hex(va)}`,
    story: [`the last abort was a ${abort.kind} of ${hex(va)}${level}${where}: ${status}`],
    access: { kind: abort.kind, va, size: isUnaligned ? (va % 2n ? 2 : 4) : undefined },
    registers: knownOnly({ pl }),
    pointers: knownOnly({ ip, sp: isReport ? undefined : stackPointerOf(machine, abort) }),
    code: abort.code,
  };
}

/** QEMU checks the domain before it reads a level-2 entry, and hardware afterwards. */
function agrees(
  observed: bigint,
  { ending, va }: AccessResult,
  { registers, memory, mmu }: MachineView,
): boolean {
  if (ending.outcome !== 'fault') return false;
  if (ending.fault.code === observed) return true;
  const [controls, tree] = [controlsOf(registers), mmu.tables.treeOf?.(va)];
  const [top] = tree?.levels ?? [];
  if (!tree || !top || controls.format === 'long' || observed !== PAGE_DOMAIN_FAULT) return false;
  const pointer = top.decode(memory.read(tree.root + BigInt(4 * top.indexOf(va)), 4) ?? 0n);
  return (
    OF_A_PAGE.includes(ending.fault.code) &&
    pointer.kind === 'table' &&
    accessTo(pointer.attributes ?? 0, controls) % 2 === 0
  );
}

function unmodelled(observed: bigint): string[] {
  const status = statusText(observed, false) ?? statusText(observed, true) ?? 'reserved status';
  if (status.startsWith('alignment'))
    return [
      'the access was to Device or Strongly-ordered memory, or by `ldm`, `ldrd`, `ldrex` or their like, which must be aligned even with SCTLR.A clear',
    ];
  if (status.includes('external abort'))
    return ['there is no memory or device at the physical address, or at a table on the way'];
  if (status.startsWith('permission'))
    return ["the instruction was an unprivileged load or store (LDRT, STRT), which has PL0's rights"];
  return status.includes('fault at level')
    ? []
    : [`the tables are not at fault: the model never raises this one (${status})`];
}

function implies(observed: bigint, kind: AccessKind, { registers, mmu }: MachineView): string | undefined {
  const isLong = isSet(registers.get(kind === 'fetch' ? 'ifsr' : 'dfsr'), FSR.LPAE);
  const fault = tableFaultOf(observed, isLong);
  if (!fault) return undefined;
  const leaf =
    fault.level === (isLong ? 3 : 2)
      ? 'the page'
      : isLong
        ? `the block at level ${fault.level}`
        : 'the section';
  const refusals = {
    read: `its AP does not let ${mmu.user ? 'user mode' : 'even the kernel'} read it`,
    write: `its AP does not let ${mmu.user ? 'user mode' : 'the kernel'} write it`,
    fetch: 'has XN or PXN set, or an AP that forbids reading',
  };
  const meanings = {
    'translation-fault': `the entry at level ${fault.level} is invalid`,
    'access-flag-fault': `${leaf} is mapped, with its access flag clear`,
    'domain-fault': `the level-1 entry is valid, and DACR gives no access to its domain`,
    'permission-fault': `${leaf} is mapped, and ${refusals[kind]}`,
  };
  return `by the code, ${meanings[fault.name]}`;
}

export const TRAPS: TrapReader = {
  faultAddresses: ['dfar', 'ifar'],
  lastTrap,
  loop: (machine) => loopOf(machine, (address) => lastTrap(machine, address)),
  agrees,
  implies,
  unmodelled,
  blindSpot: (machine) => (isInHyp(machine) ? IN_HYP : undefined),
};
