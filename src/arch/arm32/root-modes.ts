import { hex } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { FLAWED, type Glance, LEAF, type RootMode } from '../contract/root-mode.ts';
import { controlsOf } from './controls.ts';
import { ALL_CLIENTS } from './dumps.ts';
import { LEAF as LONG_LEAF } from './long-entries.ts';
import { TTBCR } from './registers.ts';
import { sideOf } from './trees.ts';

const SHORT: Glance = {
  entrySize: 4,
  validBits: 3,
  read: (low) => (low & 2 ? LEAF : (low & ~0x3ff) >>> 0),
};

const LONG: Glance = {
  entrySize: 8,
  read(low, high) {
    if (high & 0xf_ff00) return FLAWED;
    return low & 2 ? (high & 0xff) * 2 ** 32 + ((low & ~0xfff) >>> 0) : low & 0x1f_f000 ? FLAWED : LEAF;
  },
  clearInSmallRoot: 0xffc,
};

/** The likelier first, since it wins a tie. */
const MODES = [
  { mode: 'short descriptors', ttbcr: 0n, glance: SHORT },
  { mode: 'short descriptors, N 1', ttbcr: 1n, glance: SHORT },
  { mode: 'short descriptors, N 2', ttbcr: 2n, glance: SHORT },
  { mode: 'LPAE', ttbcr: TTBCR.EAE.mask, glance: LONG },
];

export function rootModes({ registers }: MachineView): RootMode[] {
  const controls = controlsOf(registers);
  return MODES.map(({ mode, ttbcr, glance }) => {
    const format = glance === LONG ? 'long' : controls.format === 'long' ? 'short' : controls.format;
    const tree = sideOf(0, 0n, { ...controls, ttbcr, format });
    const settings = [
      ...(ttbcr === controls.ttbcr ? [] : [`set ttbcr ${hex(ttbcr)}`]),
      ...(glance === SHORT && controls.dacr === 0n ? [`set dacr ${hex(ALL_CLIENTS)}`] : []),
    ];
    const enabling = controls.isOn ? [] : ['set sctlr.m 1'];
    return {
      family: format,
      glance,
      ...(glance === LONG && { leafMark: LONG_LEAF.AF.mask }),
      treeAt: (root) => ({ ...tree, root }),
      usesOf: (root) => [
        { mode, tree: { ...tree, root }, commands: [...settings, `set ttbr0 ${hex(root)}`, ...enabling] },
      ],
    };
  });
}
