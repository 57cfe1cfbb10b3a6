import { boardWith } from '../common/boards.ts';

/** QEMU's `virt`. */
export const landmark = boardWith(0x8000_0000n, [
  [0x10_0000n, 0x10_1000n, "virt's power-off device"],
  [0x10_1000n, 0x10_2000n, "virt's real-time clock"],
  [0x200_0000n, 0x201_0000n, "virt's CLINT"],
  [0xc00_0000n, 0xc60_0000n, "virt's PLIC"],
  [0x1000_0000n, 0x1000_1000n, "virt's UART"],
  [0x1000_1000n, 0x1000_9000n, 'a virtio device of virt'],
  [0x3000_0000n, 0x4000_0000n, "virt's PCI configuration space"],
]);
