import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import { getField } from '../../core/field.ts';
import type { Slip, Slips } from '../contract/slips.ts';
import { AF } from './entries.ts';
import type { Aarch64Mmu } from './mmu.ts';
import { TCR } from './registers.ts';

/** The sizes that kernels use come first, since several give the same walk. */
const USUAL_SIZES = [25, 16, 22, 28, 17, 32, 34];
const SIZES = [...new Set([...USUAL_SIZES, ...Array.from({ length: 24 }, (_, index) => 16 + index)])];
/** TG0 and TG1 encode the same granules differently. */
const GRANULES = [
  { 4: 0n, 16: 2n, 64: 1n },
  { 4: 2n, 16: 1n, 64: 3n },
] as const;
const TABLE_BIT = 2n;

export const SLIPS: Slips<Aarch64Mmu> = {
  ofMode({ mmu: { paging, pageSize }, registers }, va) {
    if (paging.off) return [];
    const tree = paging.treeFor(va);
    const half = tree === paging.trees[0] ? 0 : 1;
    const size = Number(getField(registers.get('tcr_el1'), half ? TCR.T1SZ : TCR.T0SZ));
    const granule = (tree.levels.at(-1)?.span ?? pageSize) / 1024n;
    const sizes = SIZES.filter((meant) => meant !== size).map(
      (meant): Slip => ({
        text: `the tables are built for ${64 - meant}-bit addresses (T${half}SZ ${meant}), but T${half}SZ is ${size}, which starts the walk at ${tree.levels[0]?.name}`,
        culprits: [`tcr_el1.t${half}sz`],
        changes: [set(`tcr_el1.t${half}sz`, BigInt(meant))],
      }),
    );
    const granules = Object.entries(GRANULES[half])
      .filter(([meant]) => BigInt(meant) !== granule)
      .map(
        ([meant, value]): Slip => ({
          text: `the tables are built for the ${meant} KiB granule, but TG${half} selects ${granule} KiB${half ? ' (TG1 is encoded differently from TG0)' : ''}`,
          culprits: [`tcr_el1.tg${half}`],
          changes: [set(`tcr_el1.tg${half}`, value)],
        }),
      );
    return [...granules, ...sizes];
  },
  asPage: (value) => (value & ~TABLE_BIT) | AF.mask,
  asTable: (value) => value | TABLE_BIT,
  pageMark: 'the type of a block (bit 1 clear)',
  softwareBits: mask(58, 55),
};
