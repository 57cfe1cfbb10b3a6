import { isIdleLoop } from '../common/idle-loop.ts';
import type { GuestReading } from '../contract/guest-reading.ts';
import type { MachineView } from '../contract/machine-view.ts';

const [IRQ_MASKED, IN_THUMB] = [1n << 7n, 1n << 5n];

/** Of `nop`, `yield`, `wfe` and `wfi`, and of `b`, which counts from two instructions on. */
function armDistance(instruction = 0n): bigint | undefined {
  if ((instruction & ~3n) === 0xe320_f000n) return 4n;
  return instruction >> 24n === 0xean ? 8n + 4n * BigInt.asIntN(24, instruction) : undefined;
}

function thumbDistance(instruction = 0n): bigint | undefined {
  if ((instruction & ~0x30n) === 0xbf00n) return 2n;
  return instruction >> 11n === 0x1cn ? 4n + 2n * BigInt.asIntN(11, instruction) : undefined;
}

export function isHung(machine: MachineView, { cpus }: GuestReading): boolean {
  const { cpsr = 0n } = cpus[machine.registers.cpu] ?? {};
  if (!(cpsr & IRQ_MASKED)) return false;
  return isIdleLoop(machine, (va) =>
    cpsr & IN_THUMB ? thumbDistance(machine.peekVirtual(va, 2)) : armDistance(machine.peekVirtual(va, 4)),
  );
}
