import { hex } from '../../core/format.ts';
import { Journal } from '../../core/journal.ts';
import { Registers } from '../../core/registers.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { FLAWED, type Glance, LEAF, type RootMode } from '../contract/root-mode.ts';
import { featuresOf } from './features.ts';
import { X86Paging } from './paging.ts';
import { REGISTERS } from './registers.ts';

const PS = 0x80;

const NARROW: Glance = {
  entrySize: 4,
  read: (low) => (low & PS ? (low & 0x3f_e000 ? FLAWED : LEAF) : (low & ~0xfff) >>> 0),
};

const WIDE: Glance = {
  entrySize: 8,
  read(low, high) {
    if (low & PS) return low & 0x1f_e000 ? FLAWED : LEAF;
    return (high & 0xf_ffff) * 2 ** 32 + ((low & ~0xfff) >>> 0);
  },
  // PAE's reserved bits, but for bit 5, which QEMU sets.
  clearInSmallRoot: 0x1c6,
};

/** The likelier mode first, since it wins a tie. */
const SETTINGS = [
  { cr4: 0x20n, efer: 0xd00n },
  { cr4: 0x20n, efer: 0x800n },
  { cr4: 0x10n, efer: 0n },
  { cr4: 0x1020n, efer: 0xd00n },
];

export function rootModes({ options }: MachineView): RootMode[] {
  return SETTINGS.map(({ cr4, efer }) => {
    const registers = new Registers(new Journal(), REGISTERS, 1);
    registers.setAll({ cr4, efer });
    const paging = new X86Paging(registers, featuresOf(registers, options));
    const { mode, long } = paging.features;
    return {
      family: long ? 'long' : mode,
      glance: mode === '32-bit' ? NARROW : WIDE,
      treeAt: (root) => paging.treeAt(root),
      usesOf: (root) => [
        {
          mode,
          tree: paging.treeAt(root),
          commands: [
            `set cr4 ${hex(cr4)}`,
            `set efer ${hex(efer)}`,
            `set cr3 ${hex(root)}`,
            'set cr0 0x80010011',
          ],
        },
      ],
    };
  });
}
