import { hex, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { forCommand, withFileName } from '../../core/quoting.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import type { Placement } from '../files/image-file.ts';
import type { Image } from './image.ts';
import { segmentedMemory } from './segments.ts';

/** The least RAM that a hypervisor splits around the devices below 4 GiB: QEMU's q35 does from here on. */
const LEAST_SPLIT = 0xb000_0000;

/** `pmemsave`, Bochs's `writemem`, and the files that back a guest's RAM. */
export function readRaw(bytes: Bytes, name: string, at: Placement | undefined): Image {
  const whole = BigInt(bytes.size);
  const { pa = 0n, offset = 0n, size = whole - offset } = at ?? {};
  if ((offset > 0n && offset >= whole) || offset + size > whole)
    throw new InputError(
      `${name} ends at ${hex(whole)} (${longSize(whole)}), before the part that was asked for does`,
      'without `size=`, the part goes from `offset=` to the end',
    );
  const { memory } = segmentedMemory(bytes, [{ start: pa, end: pa + size, offset }], name);
  return { format: 'raw image', memory, warnings: [], doubts: at ? [] : doubtsAbout(bytes, name) };
}

function doubtsAbout(bytes: Bytes, name: string): string[] {
  if (slice(bytes, 510, 2).toString('hex') === '55aa')
    return [
      `${name} was opened as raw memory, but starts with a boot sector, as a disk does. To boot it, use \`${withFileName('mmudbg run -- qemu-system-ARCH -drive format=raw,file=FILE', name)}\``,
    ];
  if (bytes.size < LEAST_SPLIT) return [];
  const low = bytes.size > 3 * 2 ** 30 ? '3G' : '2G';
  return [
    `${name} was opened as raw memory from address 0, which is right for \`pmemsave\`. A file of RAM alone (.vmem, memory-backend-file) leaves out a PC's hole below 4 GiB: ` +
      `open that with \`load ${forCommand(name)} at 0 size=${low}\` and \`load ${forCommand(name)} at 0x100000000 offset=${low}\`. The hole starts at 3G on VMware and QEMU's pc, and at 2G on q35`,
  ];
}
