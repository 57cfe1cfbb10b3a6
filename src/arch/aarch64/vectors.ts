import { hex } from '../../core/format.ts';
import type { GuestVectors } from '../contract/guest-profile.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { levelOf } from './dumps.ts';
import { nameIn, regimeOf } from './regime.ts';
import { exceptionIn } from './trap-kinds.ts';
import { notAnAbort, TRAPS } from './traps.ts';

/** Synchronous exceptions: from the same level on SP_EL0, on its own stack, and from below. */
const FROM_BELOW = 0x400n;
const OFFSETS = [0x200n, FROM_BELOW, 0n];
/** `msr` of VBAR_EL1, _EL2 and _EL12, and of SCTLR_EL1 and _EL2, less the register. */
const WRITES = new Map<number, ReturnType<GuestVectors['writes']>>([
  [0xd518_c000, 'vector'],
  [0xd51c_c000, 'vector'],
  [0xd51d_c000, 'vector'],
  [0xd518_1000, 'translation'],
  [0xd51c_1000, 'translation'],
]);

const entriesAt = (base: bigint) => OFFSETS.map((offset) => (base & ~0x7ffn) + offset);
const ownEntries = ({ registers }: MachineView) =>
  entriesAt(registers.get(nameIn(regimeOf(registers), 'vbar')));

/** Code at EL2 may drop to EL1 at any moment. */
function entries(machine: MachineView): bigint[] {
  return [...new Set([...ownEntries(machine), ...entriesAt(machine.registers.get('vbar_el1'))])];
}

function arriving(machine: MachineView, ofAnyKind = false): Incident | undefined {
  const { registers, mmu } = machine;
  if (mmu.user || !ownEntries(machine).includes(registers.get('ip'))) return undefined;
  const regime = regimeOf(registers);
  const fault = TRAPS.lastTrap(machine, nameIn(regime, 'far'));
  const [esr = 0n, ip = 0n, spsr] = ['esr', 'elr', 'spsr'].map((name) => registers.get(nameIn(regime, name)));
  const name = exceptionIn(esr) ?? (ofAnyKind && esr !== 0n ? notAnAbort(esr) : undefined);
  if (fault.access || !name) return fault.access && fault;
  const el = levelOf(spsr);
  return {
    headline: name,
    story: [
      `the instruction at ${hex(ip)}, at EL${el}, raised an exception that is no abort: ESR is ${hex(esr)} (${name})`,
    ],
    registers: { el },
    pointers: { ip },
  };
}

export const VECTORS: GuestVectors = {
  entries,
  arriving,
  isFromUser: ({ registers }) => (registers.get('ip') & 0x7ffn) === FROM_BELOW,
  alignment: 4,
  writes: (instruction) => WRITES.get((instruction & ~0x1f) >>> 0),
  loadOffsets: [0n, 0x8_0000n, 0x10_0000n, 0x20_0000n],
};
