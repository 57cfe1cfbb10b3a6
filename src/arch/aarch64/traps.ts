// Arm ARM, "ESR_EL1, Exception Syndrome Register (EL1)". ESR_EL2 has the same layout.

import type { AccessKind } from '../../core/access.ts';
import { hasAny } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { WordSize } from '../../core/word.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { TrapReader } from '../contract/trap-reader.ts';
import { levelOf, panOf } from './dumps.ts';
import { abortOf, explainCode } from './faults.ts';
import { asksForStage2, isHost, regimeOf } from './regime.ts';
import { ESR } from './registers.ts';
import { ALIGNMENT_FAULT, EXCEPTION_CLASSES, FAULT_STATUSES } from './syndromes.ts';
import { accessKindOf } from './trap-kinds.ts';
import { loopOf } from './trap-loop.ts';
import { isAtEl3 } from './unmodelled.ts';

const FAULT_ADDRESSES = ['far_el1', 'far_el2'];
const SIZES: readonly WordSize[] = [2, 4, 8];

export function notAnAbort(esr: bigint): string {
  const exceptionClass = Number(getField(esr, ESR.EC));
  if (exceptionClass === 0) return esr === 0n ? 'as after a reset' : 'undefined instruction';
  return EXCEPTION_CLASSES[exceptionClass] ?? 'not an abort';
}

function lastTrap({ registers }: MachineView, asked?: string): Incident {
  const level = asked ? FAULT_ADDRESSES.indexOf(asked) + 1 : regimeOf(registers).level;
  const [esr, va, spsr, elr] = ['esr', 'far', 'spsr', 'elr'].map((name) =>
    registers.known(`${name}_el${level}`),
  );
  const name = `ESR_EL${level}`;
  if (esr === undefined) return noFault(`the source does not give ${name}, so no fault is known`);
  const abort = abortOf(esr);
  if (!abort)
    return noFault(`the trap registers show no memory fault: ${name} is ${hex(esr)} (${notAnAbort(esr)})`);
  const syndrome = `${name} is ${hex(esr)} (${explainCode(esr)})`;
  const { isFetch, isFromBelow } = abort;
  const isOfGuest =
    level === 2 && isFromBelow && (!isHost(registers) || (spsr !== undefined && levelOf(spsr) === 1n));
  if (isOfGuest && (!asksForStage2(registers) || registers.isUnknown('vtcr_el2')))
    return noFault(
      `${syndrome}: a guest's abort that came to EL2, but the registers do not show that guest's stage 2`,
    );
  if (va === undefined || isSet(esr, ESR.FNV)) return noFault(`${syndrome}, but the address is not known`);
  if (!asked && registers.known('el') === 0n)
    return noFault(
      `${syndrome}, but the CPU is back at EL0, so that has been handled (\`why $far_el${level}\` tries it)`,
    );

  const el = isOfGuest ? BigInt(levelOf(spsr) !== 0n) : isFromBelow ? 0n : BigInt(level);
  const kind = accessKindOf(esr);
  // An interrupt overwrites ELR and SPSR, and leaves ESR and FAR.
  const isIntact = spsr === undefined || levelOf(spsr) === el;
  const ip = isFetch ? va : isIntact ? elr : undefined;
  const usedUserStack = el === 0n || (spsr !== undefined && ip !== undefined && !hasAny(spsr, 1n));
  const where = ip === undefined || isFetch ? '' : `, by the instruction at ${hex(ip)}`;
  const code = getField(esr, ESR.FSC);
  // The size is not recorded, but an alignment fault implies one that does not divide the address.
  const size = Number(code) === ALIGNMENT_FAULT ? SIZES.find((each) => va % BigInt(each)) : undefined;
  return {
    headline: `abort: ${kind} of ${hex(va)}`,
    story: [`the last abort was a ${kind} of ${hex(va)} at EL${el}${where}: ${syndrome}`],
    access: { kind, va, size },
    // Taking the exception may have set PAN.
    registers: knownOnly({ el, pan: isIntact && spsr !== undefined ? panOf(spsr) : undefined }),
    pointers: knownOnly({ ip, sp: usedUserStack ? registers.known('sp_el0') : undefined }),
    code,
  };
}

function unmodelled(observed: bigint): string[] {
  const status = FAULT_STATUSES[Number(observed)] ?? 'reserved status';
  if (Number(observed) === ALIGNMENT_FAULT)
    return [
      'the access was exclusive, atomic or 16 bytes wide, and needs more alignment than the model checks',
    ];
  if (status.startsWith('external abort'))
    return ['there is no memory or device at the physical address, or at a table on the way'];
  if (status.startsWith('permission'))
    return ["the instruction was an unprivileged load or store (LDTR, STTR), which has EL0's rights"];
  return /^(address size|translation|access flag)/.test(status)
    ? []
    : [`the tables are not at fault: the model never raises this one (${status})`];
}

function implies(observed: bigint, kind: AccessKind, { mmu }: MachineView): string | undefined {
  if (Number(observed) === ALIGNMENT_FAULT)
    return 'by the code, the address is not aligned for its size. That faults with SCTLR.A set, in device memory, and everywhere while the MMU is off';
  const [, status, level] = /^(.*) fault at level (-?\d)$/.exec(FAULT_STATUSES[Number(observed)] ?? '') ?? [];
  const leaf = `the ${level === '3' ? 'page' : 'block'} at level ${level}`;
  const refusals = {
    write: `is read-only (AP[2] is set) or ${mmu.user ? "the kernel's alone" : "EL0's under PAN"}`,
    read: mmu.user ? "is the kernel's alone (AP[1] is clear)" : "is EL0's, and PAN is set",
    fetch: mmu.user ? 'has UXN set' : 'has PXN set, or is writable by EL0',
  };
  const meanings: Readonly<Record<string, string>> = {
    translation: `the entry at level ${level} is invalid${level === '3' ? ', or has bit 1 clear' : level === '0' ? ', or the address is outside both ranges' : ''}`,
    'access flag': `${leaf} is mapped, with AF clear`,
    permission: `${leaf} is mapped, and ${refusals[kind]}`,
    'address size': `the entry at level ${level} holds an address that is wider than TCR allows`,
  };
  return status && meanings[status] && `by the code, ${meanings[status]}`;
}

function blindSpot(machine: MachineView): string | undefined {
  return isAtEl3(machine)
    ? 'the CPU is at EL3, whose tables and trap registers (TTBR0_EL3, ESR_EL3) are not modelled'
    : undefined;
}

export const TRAPS: TrapReader = {
  faultAddresses: FAULT_ADDRESSES,
  lastTrap,
  loop: (machine) => loopOf(machine, (address) => lastTrap(machine, address)),
  implies,
  unmodelled,
  blindSpot,
};
