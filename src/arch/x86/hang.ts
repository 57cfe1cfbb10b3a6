import type { Va } from '../../core/address.ts';
import { isIdleLoop } from '../common/idle-loop.ts';
import type { MachineView } from '../contract/machine-view.ts';

const INTERRUPTS_ON = 1n << 9n;
const [NOP, REP, HLT, CLI, SHORT_JUMP, NEAR_JUMP] = [0x90n, 0xf3n, 0xf4n, 0xfan, 0xebn, 0xe9n];

function distanceAt(machine: MachineView, va: Va): bigint | undefined {
  const opcode = machine.peekVirtual(va, 1);
  if (opcode === NOP || opcode === HLT || opcode === CLI) return 1n;
  // With that prefix, it is `pause`.
  if (opcode === REP) return machine.peekVirtual(va + 1n, 1) === NOP ? 2n : undefined;
  const size = opcode === SHORT_JUMP ? 1 : opcode === NEAR_JUMP ? 4 : undefined;
  const offset = size && machine.peekVirtual(va + 1n, size);
  return size && offset !== undefined ? BigInt(1 + size) + BigInt.asIntN(8 * size, offset) : undefined;
}

export function isHung(machine: MachineView, eflags: bigint | undefined, isHalted: boolean): boolean {
  if (eflags === undefined || eflags & INTERRUPTS_ON) return false;
  return isHalted || isIdleLoop(machine, (va) => distanceAt(machine, va));
}
