import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import type { Slip, Slips } from '../contract/slips.ts';
import { AF } from './entries.ts';
import type { Half } from './half.ts';
import type { Aarch64Mmu } from './mmu.ts';
import { nameIn, type Regime } from './regime.ts';

/** The sizes that kernels use come first, since several give the same walk. */
const USUAL_SIZES = [25, 16, 22, 28, 17, 32, 34];
const SIZES = [...new Set([...USUAL_SIZES, ...Array.from({ length: 24 }, (_, index) => 16 + index)])];
const TABLE_BIT = 2n;

function granuleSlips(regime: Regime, { number, fields, geometry }: Half): Slip[] {
  const control = nameIn(regime, 'tcr', fields.granule);
  const kib = (shift: number) => 2 ** (shift - 10);
  return [12, 14, 16]
    .filter((meant) => meant !== geometry.granuleShift)
    .map((meant) => ({
      text: `the tables are built for the ${kib(meant)} KiB granule, but TG${number} selects ${kib(geometry.granuleShift)} KiB${number ? ' (TG1 is encoded differently from TG0)' : ''}`,
      culprits: [control],
      changes: [set(control, BigInt(fields.shifts.indexOf(meant)))],
    }));
}

function sizeSlips(regime: Regime, { fields, geometry: { size, minSize }, levels }: Half): Slip[] {
  const control = nameIn(regime, 'tcr', fields.size);
  const { name } = fields.size;
  return [...new Set([...SIZES, minSize])]
    .filter((meant) => meant !== size)
    .map((meant) => ({
      text: `the tables are built for ${64 - meant}-bit addresses (${name} ${meant}), but ${name} is ${size}, which starts the walk at ${levels[0]?.name}`,
      culprits: [control],
      changes: [set(control, BigInt(meant))],
    }));
}

function formatSlips(regime: Regime, { geometry: { wide, size, minSize } }: Half): Slip[] {
  const control = nameIn(regime, 'tcr', regime.tcr.DS);
  const slip = (text: string, value: bigint) => [
    { text, culprits: [control], changes: [set(control, value)] },
  ];
  if (wide === 'lpa2')
    return slip(
      'the entries have their shareability in bits 9:8, which DS makes bits 51:50 of the address',
      0n,
    );
  return size < minSize
    ? slip(`the tables are built for ${64 - size}-bit addresses, which need DS with this granule`, 1n)
    : [];
}

export const SLIPS: Slips<Aarch64Mmu> = {
  ofMode: ({ mmu: { paging } }, va) =>
    paging.off
      ? []
      : [formatSlips, granuleSlips, sizeSlips].flatMap((slips) => slips(paging.regime, paging.treeFor(va))),
  asPage: (value) => (value & ~TABLE_BIT) | AF.mask,
  asTable: (value) => value | TABLE_BIT,
  pageMark: 'the type of a block (bit 1 clear)',
  softwareBits: mask(58, 55),
};
