import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import { type Field, getField } from '../../core/field.ts';
import type { Slip, Slips } from '../contract/slips.ts';
import { nameIn } from './causes.ts';
import { hasSectionFlags, SECTION, TABLE } from './layouts.ts';
import { LEAF } from './long-entries.ts';
import type { Arm32Mmu } from './mmu.ts';
import type { Arm32Paging } from './paging.ts';
import { TTBCR } from './registers.ts';

function slipIn(field: Field, meant: bigint, text: string): Slip {
  const control = nameIn('ttbcr', field);
  return { text, culprits: [control], changes: [set(control, meant)] };
}

function formatSlip({ isLong }: Arm32Paging): Slip {
  return isLong
    ? slipIn(TTBCR.EAE, 0n, 'the tables hold short descriptors, but TTBCR.EAE makes the CPU read long ones')
    : slipIn(TTBCR.EAE, 1n, 'the tables hold long descriptors (LPAE), but TTBCR.EAE is clear');
}

function sizeSlips(paging: Arm32Paging, va: bigint): Slip[] {
  const { register, levels } = paging.treeFor(va);
  const effect = `the walk of this address starts at ${levels[0]?.name} under ${register.toUpperCase()}`;
  return (paging.isLong ? [TTBCR.T0SZ, TTBCR.T1SZ] : [TTBCR.N]).flatMap((field) => {
    const size = getField(paging.controls.ttbcr, field);
    return Array.from({ length: 8 }, (_, meant) => BigInt(meant))
      .filter((meant) => meant !== size)
      .map((meant) =>
        slipIn(
          field,
          meant,
          `the tables are built for TTBCR.${field.name} ${meant}, but it is ${size}, so ${effect}`,
        ),
      );
  });
}

export const SLIPS: Slips<Arm32Mmu> = {
  ofMode: ({ mmu: { paging } }, va) => (paging.off ? [] : [formatSlip(paging), ...sizeSlips(paging, va)]),
  asPage: (value, { entrySize }) =>
    entrySize === 8 ? (value & ~LEAF.T.mask) | LEAF.AF.mask : (value & ~3n) | SECTION.type,
  asTable(value, { entrySize }) {
    if (entrySize === 8) return value | LEAF.T.mask;
    return hasSectionFlags(value) ? value : (value & ~3n) | TABLE.type;
  },
  pageMark: 'the type of a section or block',
  softwareBits: mask(58, 55),
};
