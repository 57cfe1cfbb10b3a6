import { setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { Journal } from '../../core/journal.ts';
import { Registers } from '../../core/registers.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { FLAWED, type Glance, LEAF, type RootMode } from '../contract/root-mode.ts';
import { RiscvPaging } from './paging.ts';
import { SATP, type Xlen } from './registers.ts';

/** The values of satp.MODE; the likelier first, since it wins a tie. */
const MODES = { 32: [1n], 64: [8n, 9n, 10n] };
const [RWX, LEAF_ONLY, RESERVED_HIGH] = [0xe, 0xd0, 0x1fc0_0000];

function glanceOf(xlen: Xlen): Glance {
  const belowMegapage = xlen === 32 ? 0xf_fc00 : 0x7_fc00;
  return {
    entrySize: xlen === 32 ? 4 : 8,
    read(low, high) {
      if (low & RWX) return low & belowMegapage || high & RESERVED_HIGH ? FLAWED : LEAF;
      return low & LEAF_ONLY ? FLAWED : ((high >>> 0) * 2 ** 22 + (low >>> 10)) * 4096;
    },
  };
}

export function rootModes(machine: MachineView, xlen: Xlen): RootMode[] {
  const glance = glanceOf(xlen);
  return MODES[xlen].map((mode) => {
    const registers = new Registers(new Journal(), machine.registers.specs, 1);
    // As for a dump: an extension that the entries use is taken to be there.
    registers.markPartial();
    registers.set('satp', setField(0n, SATP[xlen].MODE, mode));
    const { memory, journal, options } = machine;
    const paging = new RiscvPaging({ registers, memory, journal }, xlen, options);
    return {
      family: 'Sv',
      glance,
      treeAt: (root) => paging.treeAt(root),
      usesOf(root) {
        const tree = paging.treeAt(root);
        return [{ mode: paging.mode, tree, commands: [`set satp ${hex(tree.registerValueFor(root))}`] }];
      },
    };
  });
}
