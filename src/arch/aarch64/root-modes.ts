import type { Pa } from '../../core/address.ts';
import { type Field, getField, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { FLAWED, type Glance, LEAF, type RootMode, type RootUse } from '../contract/root-mode.ts';
import { type Controls, controlsOf } from './controls.ts';
import { AF } from './entries.ts';
import { halfOf } from './half.ts';
import { type HalfFields, nameIn } from './regime.ts';
import { OUTPUT_BITS, SCTLR } from './registers.ts';

const GLANCE: Glance = {
  entrySize: 8,
  read(low, high) {
    if (low & 2) return (high & 0xf_ffff) * 2 ** 32 + ((low & ~0xfff) >>> 0);
    return low & 0x1f_f000 ? FLAWED : LEAF;
  },
  // The attributes of a page, but for AF, which FEAT_HAFT gives to pointers too.
  clearInSmallRoot: 0xbfc,
};

/**
 * A granule's shift and the bits of an address; the likelier first, since it wins a tie. Each stands for the
 * smaller sizes with as many levels too. Those that are listed as well have roots that often share a page.
 */
const SHAPES = [
  [12, 48],
  [12, 39],
  [16, 42],
  [16, 48],
  [14, 47],
  [14, 48],
  [14, 36],
  [12, 32],
  [12, 30],
  [12, 52],
  [14, 52],
  [16, 52],
] as const;
const SMALLEST_SPACE = 25;
const [PHYSICAL_48, PHYSICAL_52] = [5n, 6n];

type Setting = readonly [Field, bigint];

/** What both halves need of TCR for a shape. The physical size stays, if it is set and reaches all memory. */
function sharedSettings({ regime, tcr }: Controls, shift: number, bits: number, memoryEnd: Pa): Setting[] {
  const size = getField(tcr, regime.tcr.IPS);
  const reaches = tcr !== 0n && memoryEnd <= 1n << BigInt(OUTPUT_BITS[Number(size)] ?? 52);
  return [
    [regime.tcr.DS, BigInt(bits === 52 && shift !== 16)],
    [regime.tcr.IPS, bits === 52 ? PHYSICAL_52 : reaches ? size : PHYSICAL_48],
  ];
}

export function rootModes({ registers, memory }: MachineView): RootMode[] {
  const controls = controlsOf(registers);
  const { regime, features } = controls;
  const isAssumed = registers.isAssumed(nameIn(regime, 'tcr'));
  const memoryEnd = memory.backing.ranges.at(-1)?.end ?? 0n;
  const enabling = controls.isOn ? [] : [`set ${nameIn(regime, 'sctlr', SCTLR.M)} 1`];
  const isPossible = ([shift, bits]: readonly [number, number]) =>
    features.granules.includes(shift) &&
    (bits < 52 || (shift === 16 ? features.largeSpaces : features.wideGranules.includes(shift)));

  return SHAPES.filter(isPossible).map(([shift, widest]) => {
    const shared = sharedSettings(controls, shift, widest, memoryEnd);

    function use(root: Pa, number: 0 | 1, bits: number): RootUse {
      const fields = regime.halves[number] as HalfFields;
      const shape: Setting[] = [
        [fields.granule, BigInt(fields.shifts.indexOf(shift))],
        [fields.size, BigInt(64 - bits)],
      ];
      const others: Setting[] = fields.noWalks ? [...shared, [fields.noWalks, 0n]] : shared;
      const differs = ([field, value]: Setting) => getField(controls.tcr, field) !== value;
      // Setting a field would pass the rest of an assumed TCR off as known.
      const settings = [...(isAssumed ? shape.filter(differs) : shape), ...others.filter(differs)];
      const tcr = settings.reduce((all, [field, value]) => setField(all, field, value), controls.tcr);
      const tree = halfOf(number, root, { ...controls, tcr });
      return {
        mode: `${2 ** (shift - 10)}K granule, ${bits}-bit`,
        tree,
        half: number === 0 ? 'low' : 'high',
        commands: [
          ...settings.map(([field, value]) => `set ${nameIn(regime, 'tcr', field)} ${hex(value)}`),
          `set ${tree.register} ${hex(root)}`,
          ...enabling,
        ],
      };
    }

    const { tree } = use(0n, 0, widest);
    const sizes = Array.from({ length: tree.levels[0]?.indexBits ?? 0 }, (_, less) => widest - less).filter(
      (bits) => bits >= SMALLEST_SPACE && (widest === 52) === bits > 48,
    );
    const halves = regime.hasUser ? ([0, 1] as const) : ([0] as const);
    return {
      family: `${shift}${widest === 52 ? ' wide' : ''}`,
      glance: GLANCE,
      leafMark: AF.mask,
      treeAt: (root) => ({ ...tree, root }),
      usesOf: (root) => sizes.flatMap((bits) => halves.map((number) => use(root, number, bits))),
    };
  });
}
