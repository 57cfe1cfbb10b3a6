import type { Pa } from '../../core/address.ts';
import { armVirt, type Landmark, landmarkAmong } from '../common/boards.ts';
import type { MachineView } from '../contract/machine-view.ts';

/** Of the Pi 1 and Zero, and of the Pi 2 and 3. */
const PERIPHERALS = [0x2000_0000n, 0x3f00_0000n];
const GPIO = 0x20_0000n;
const DEVICES: readonly Landmark[] = [
  [0x3000n, 0x4000n, "the Pi's system timer"],
  [0xb000n, 0xc000n, "the Pi's interrupt controller or mailbox"],
  [GPIO, 0x20_1000n, "the Pi's GPIO"],
  [0x20_1000n, 0x20_2000n, "the Pi's UART"],
  [0x21_5000n, 0x21_6000n, "the Pi's mini UART"],
  [0n, 0x100_0000n, "one of the Pi's peripherals"],
  [0x100_0000n, 0x100_0100n, "the Pi's local interrupt controller"],
];

/** A Raspberry Pi is known by RAM from 0 up to its peripherals. */
export function landmark(pa: Pa, machine: MachineView): string | undefined {
  const { memory } = machine;
  const base = PERIPHERALS.find(
    (each) => memory.holds(0n, 1) && memory.holds(each - 1n, 1) && !memory.holds(each + GPIO, 1),
  );
  return base === undefined ? armVirt(pa, machine) : landmarkAmong(DEVICES, pa - base);
}
