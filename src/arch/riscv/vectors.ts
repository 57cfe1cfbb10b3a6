import { getField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { GuestVectors } from '../contract/guest-profile.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { modeName, PRIVILEGE } from './registers.ts';
import { isForwarded } from './trap-loop.ts';
import { EXCEPTIONS, MACHINE, SUPERVISOR, type TrapRecord } from './trap-records.ts';
import { OTHER_TRAPS, TRAPS } from './traps.ts';

const PAGE_FAULTS = 0xb000n;
/** `csrw` of stvec, mtvec and satp, and the forms that also read. */
const CSRRW_MASK = 0xfff0_707f;
const WRITES = new Map<number, ReturnType<GuestVectors['writes']>>([
  [0x1050_1073, 'vector'],
  [0x3050_1073, 'firmware-vector'],
  [0x1800_1073, 'translation'],
]);

const entryOf = ({ registers }: MachineView, { vector }: TrapRecord) => registers.get(vector) & ~3n;

function entries(machine: MachineView): bigint[] {
  const isDelegated = (machine.registers.get('medeleg') & PAGE_FAULTS) === PAGE_FAULTS;
  const own = entryOf(machine, MACHINE);
  // Firmware takes a trap for each timer tick, and hands faults on. A kernel that has no M-mode handler dies at 0.
  return [entryOf(machine, SUPERVISOR), ...(isDelegated && own !== 0n ? [] : [own])];
}

/** OpenSBI starts a kernel at its vector, and after a reboot the trap registers are those of the last life. */
function isStartOfKernel(machine: MachineView): boolean {
  const { registers } = machine;
  return (
    registers.get('mepc') === registers.get('ip') && registers.get('satp') === 0n && !isForwarded(machine)
  );
}

function otherTrap({ mmu }: MachineView, cause: bigint): string {
  return cause >> BigInt(mmu.vaBits - 1)
    ? 'interrupt'
    : (OTHER_TRAPS[String(cause)]?.replace(/^an? /, '') ?? 'trap');
}

function arriving(machine: MachineView, ofAnyKind = false): Incident | undefined {
  const { registers } = machine;
  const level = registers.get('priv');
  const record = level === PRIVILEGE.m ? MACHINE : SUPERVISOR;
  if (level === PRIVILEGE.u || registers.get('ip') !== entryOf(machine, record)) return undefined;
  if (record === SUPERVISOR && isStartOfKernel(machine)) return undefined;
  const fault = TRAPS.lastTrap(machine, record.address);
  const [cause, ip] = [registers.get(record.cause), registers.get(record.pc)];
  // Firmware starts a kernel at its vector, with a cause of 0.
  const name =
    cause === 0n
      ? undefined
      : (EXCEPTIONS[String(cause)] ?? (ofAnyKind ? otherTrap(machine, cause) : undefined));
  if (fault.access || !name) return fault.access && fault;
  const priv = getField(registers.get('mstatus'), record.previous);
  return {
    headline: name,
    story: [
      `the instruction at ${hex(ip)}, in ${modeName(priv)}, took a trap that is no page fault: ${record.cause} is ${hex(cause)} (${name})`,
    ],
    registers: { priv },
    pointers: { ip },
  };
}

export const VECTORS: GuestVectors = {
  entries,
  arriving,
  isFromUser: ({ registers }) =>
    registers.get('priv') === PRIVILEGE.s &&
    getField(registers.get('mstatus'), SUPERVISOR.previous) === PRIVILEGE.u,
  alignment: 2,
  firmwareEntry: (machine) => entryOf(machine, MACHINE),
  writes: (instruction) => WRITES.get((instruction & CSRRW_MASK) >>> 0),
  survivingReset: [
    'satp',
    'medeleg',
    'mideleg',
    'stvec',
    'scause',
    'sepc',
    'stval',
    'mtvec',
    'mepc',
    'mtval',
  ],
  loadOffsets: [0n, 0x20_0000n, 0x40_0000n],
};
