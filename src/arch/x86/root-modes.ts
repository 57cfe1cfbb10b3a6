import { hex } from '../../core/format.ts';
import { Journal } from '../../core/journal.ts';
import { Registers } from '../../core/registers.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { RootMode } from '../contract/root-mode.ts';

import { featuresOf } from './features.ts';
import { X86Paging } from './paging.ts';
import { REGISTERS } from './registers.ts';

/** The likelier mode first, since it wins a tie. */
const SETTINGS = [
  { cr4: 0x20n, efer: 0xd00n },
  { cr4: 0x20n, efer: 0x800n },
  { cr4: 0x10n, efer: 0n },
  { cr4: 0x1020n, efer: 0xd00n },
];

/** A present entry of a PDPT under PAE, a PML4 or a PML5 has these bits of its low and high word clear. */
const NEVER_SET = { PAE: [0x1c6, 0xffffff00], long: [0x80, 0x000f0000] } as const;

export function rootModes({ options }: MachineView): RootMode[] {
  return SETTINGS.map(({ cr4, efer }) => {
    const registers = new Registers(new Journal(), REGISTERS, 1);
    registers.setAll({ cr4, efer });
    const paging = new X86Paging(registers, featuresOf(registers, options));
    const { mode, long } = paging.features;
    const alignment = mode === 'PAE' ? 32 : 4096;
    const [lowBits, highBits] = NEVER_SET[long ? 'long' : 'PAE'];
    return {
      name: mode,
      alignment,
      mayStartAt(memory, offset) {
        if (mode === '32-bit') return true;
        let present = false;
        for (let at = offset; at < offset + alignment; at += 8) {
          const [low, high] = [memory.getUint32(at, true), memory.getUint32(at + 4, true)];
          if (low & 1 ? low & lowBits || high & highBits : !long && (low || high)) return false;
          present ||= (low & 1) === 1;
        }
        return present;
      },
      treeAt: (root) => paging.treeAt(root),
      commands: (root) => [
        `set cr4 ${hex(cr4)}`,
        `set efer ${hex(efer)}`,
        `set cr3 ${hex(root)}`,
        'set cr0 0x80010011',
      ],
    };
  });
}
