import type { Pa } from '../../core/address.ts';
import { type Landmark, landmarkAmong } from '../common/boards.ts';

const LANDMARKS: readonly Landmark[] = [
  [0xa0000n, 0xb8000n, 'VGA graphics memory'],
  [0xb8000n, 0xc0000n, 'VGA text memory'],
  [0xe0000n, 0x100000n, 'the BIOS area'],
  [0xfd000000n, 0xfec00000n, "the PCI devices' memory of QEMU's PC"],
  [0xfec00000n, 0xfec01000n, 'the I/O APIC'],
  [0xfed00000n, 0xfed01000n, 'the HPET'],
  [0xfee00000n, 0xfee01000n, 'the local APIC'],
];

export function landmark(pa: Pa): string | undefined {
  return landmarkAmong(LANDMARKS, pa);
}
