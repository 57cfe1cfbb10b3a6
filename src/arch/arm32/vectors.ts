import { hex } from '../../core/format.ts';
import type { GuestVectors } from '../contract/guest-profile.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { EXCEPTIONS, entering, HIGH_VECTORS, PREFETCH_ABORT, UNDEFINED, vectorBase } from './exceptions.ts';
import { loaderOf } from './loaders.ts';
import { TRAPS } from './traps.ts';
import { undefinedInstructionOf } from './undefined-instruction.ts';

const [writesVbar, writesSctlr] = ['vbar', 'sctlr'].map(loaderOf);

/** The write that turns the MMU on may move the vectors up too. */
function entries({ registers }: MachineView): bigint[] {
  const bases = new Set([vectorBase(registers), HIGH_VECTORS]);
  return [...bases].flatMap((base) => EXCEPTIONS.map(({ offset }) => base + offset));
}

function arriving(machine: MachineView): Incident | undefined {
  const exception = entering(machine.registers);
  if (!exception) return undefined;
  if (exception !== UNDEFINED) {
    const abort = TRAPS.lastTrap(machine, exception === PREFETCH_ABORT ? 'ifar' : 'dfar');
    return abort.access && abort;
  }
  const ip = undefinedInstructionOf(machine);
  return {
    headline: 'undefined instruction',
    story: [
      `the instruction at ${hex(ip)} raised an exception that is no abort: it is undefined, or its coprocessor is off`,
    ],
    pointers: { ip },
  };
}

export const VECTORS: GuestVectors = {
  entries,
  arriving,
  // System calls have a vector of their own, which needs no breakpoint.
  isFromUser: () => false,
  alignment: 2,
  writes: (instruction) =>
    writesVbar?.(instruction) ? 'vector' : writesSctlr?.(instruction) ? 'translation' : undefined,
  loadOffsets: [0n, 0x8000n, 0x1_0000n, 0x10_0000n],
  banked: ['sp', 'lr'],
};
