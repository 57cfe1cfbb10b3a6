import { isIdleLoop } from '../common/idle-loop.ts';
import type { GuestReading } from '../contract/guest-reading.ts';
import type { MachineView } from '../contract/machine-view.ts';

const [IRQ_MASKED, IN_AARCH32] = [1n << 7n, 1n << 4n];
/** HCR_EL2.IMO: interrupts go to a hypervisor, whatever its guest masks. */
const ROUTED_TO_EL2 = 1n << 4n;

function distanceOf(instruction = 0n): bigint | undefined {
  // `nop`, `yield`, `wfe` and `wfi`
  if ((instruction & ~0x60n) === 0xd503_201fn) return 4n;
  // `b`
  return instruction >> 26n === 5n ? 4n * BigInt.asIntN(26, instruction) : undefined;
}

export function isHung(machine: MachineView, { cpus }: GuestReading): boolean {
  const { cpsr = 0n, HCR_EL2: hcr = 0n } = cpus[machine.registers.cpu] ?? {};
  const level = (cpsr >> 2n) & 3n;
  if (!(cpsr & IRQ_MASKED) || cpsr & IN_AARCH32 || (level < 2n && hcr & ROUTED_TO_EL2)) return false;
  return isIdleLoop(machine, (va) => distanceOf(machine.peekVirtual(va, 4)));
}
