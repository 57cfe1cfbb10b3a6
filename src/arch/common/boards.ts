import type { Pa } from '../../core/address.ts';
import type { MachineView } from '../contract/machine-view.ts';

export type Landmark = readonly [start: Pa, end: Pa, name: string];

export function landmarkAmong(landmarks: readonly Landmark[], pa: Pa): string | undefined {
  return landmarks.find(([start, end]) => pa >= start && pa < end)?.[2];
}

/** The devices of a board that is known by where its RAM starts. A machine with RAM in their place is another. */
export function boardWith(ramStart: Pa, landmarks: readonly Landmark[]) {
  return (pa: Pa, { memory }: MachineView): string | undefined => {
    const hasThatRam = memory.backing.ranges.some(({ start }) => start >= ramStart && start < 2n * ramStart);
    return hasThatRam && !memory.holds(pa, 1) ? landmarkAmong(landmarks, pa) : undefined;
  };
}

/** QEMU's `virt` for Arm CPUs of either width. */
export const armVirt = boardWith(0x4000_0000n, [
  [0x800_0000n, 0x900_0000n, "virt's interrupt controller"],
  [0x900_0000n, 0x900_1000n, "virt's UART"],
  [0x901_0000n, 0x901_1000n, "virt's real-time clock"],
  [0xa00_0000n, 0xa00_4000n, 'a virtio device of virt'],
]);
