// Intel SDM volume 3A, "Page Attribute Table (PAT)". The MTRRs, which the CPU combines with it, are left out.
import { field, getField } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';

/** By their encoding. 2 and 3 are reserved. UC is no `device`, since code may run from it. */
export const TYPES: readonly (MemoryType | undefined)[] = [
  { name: 'UC', kind: 'uncached' },
  { name: 'WC', kind: 'uncached' },
  undefined,
  undefined,
  { name: 'WT', kind: 'write-through' },
  { name: 'WP', kind: 'write-through' },
  { name: 'WB', kind: 'ordinary' },
  { name: 'UC-', kind: 'uncached' },
];

/** WB, WT, UC- and UC, twice. */
export const POWER_ON_PAT = 0x0007_0406_0007_0406n;

export const PAT_FIELDS = Array.from({ length: 8 }, (_, index) => {
  const selectors = ['PWT', 'PCD', 'PAT'].filter((_name, bit) => index & (1 << bit));
  const meaning = `the type for ${selectors.join('+') || 'plain pages'}:`;
  return field(`PA${index}`, 8 * index + 2, 8 * index, meaning);
});

function typesOf(pat: bigint): readonly (MemoryType | undefined)[] {
  return PAT_FIELDS.map((each) => TYPES[Number(getField(pat, each))]);
}

const POWER_ON_TYPES = typesOf(POWER_ON_PAT);

/** Indexed by a leaf's PAT, PCD and PWT bits, in that order. */
export function memoryTypesOf(pat: bigint): readonly (MemoryType | undefined)[] {
  return pat === POWER_ON_PAT ? POWER_ON_TYPES : typesOf(pat);
}
