// Arm ARM, "MAIR_EL1, Memory Attribute Indirection Register (EL1)".
import type { MemoryType } from '../../core/memory-type.ts';

const DEVICES = ['nGnRnE', 'nGnRE', 'nGRE', 'GRE'];

function policyOf(nibble: number): 'NC' | 'WT' | 'WB' {
  return nibble === 4 ? 'NC' : nibble & 4 ? 'WB' : 'WT';
}

/** Allocation hints and tagging are left out: aliases may differ in them. */
function describe(attribute: number): MemoryType {
  const [high, low] = [attribute >> 4, attribute & 15];
  if (high === 0) return { name: `Device-${DEVICES[low >> 2]}`, kind: 'device' };
  // A low half of zero marks a variant of the outer type, such as 0xf0 for tagged memory.
  const [outer, inner] = [policyOf(high), policyOf(low || high)];
  const name = outer === inner ? `Normal-${inner}` : `Normal-inner-${inner}-outer-${outer}`;
  if (name.includes('NC')) return { name, kind: 'uncached' };
  return { name, kind: name.includes('WT') ? 'write-through' : 'ordinary' };
}

const described = Array.from({ length: 256 }, (_, attribute) => describe(attribute));
const byName = new Map(described.map((type) => [type.name, type]));

/** By the value of one byte of MAIR. */
export const MEMORY_TYPES = described.map((type) => byName.get(type.name) ?? type);

/** By AttrIndx. Empty if MAIR was never given: its zero would make everything Device memory. */
export function memoryTypesOf(mair: bigint | undefined): readonly (MemoryType | undefined)[] {
  if (mair === undefined) return [];
  return Array.from({ length: 8 }, (_, index) => MEMORY_TYPES[Number((mair >> BigInt(8 * index)) & 0xffn)]);
}
