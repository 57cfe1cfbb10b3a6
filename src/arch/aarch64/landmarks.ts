import { boardWith } from '../common/boards.ts';

/** QEMU's `virt`. */
export const landmark = boardWith(0x4000_0000n, [
  [0x800_0000n, 0x900_0000n, "virt's interrupt controller"],
  [0x900_0000n, 0x900_1000n, "virt's UART"],
  [0x901_0000n, 0x901_1000n, "virt's real-time clock"],
  [0xa00_0000n, 0xa00_4000n, 'a virtio device of virt'],
]);
