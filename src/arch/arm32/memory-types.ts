// Armv7-A ARM, B3.8, "Memory region attributes". Each encoding is turned into the byte that MAIR would have for it.
import type { MemoryType } from '../../core/memory-type.ts';
import { MEMORY_TYPES } from '../common/arm-memory-types.ts';
import type { Controls } from './controls.ts';

const STRONGLY_ORDERED: MemoryType = { name: 'Strongly-ordered', kind: 'device' };
const DEVICE: MemoryType = { name: 'Device', kind: 'device' };
/** By a two-bit cache policy: none, write-back, write-through, and write-back without allocation. */
const POLICIES = [0x4, 0xf, 0xa, 0xe];
/** By TEX, C and B, where TEX is below 4. The rest are reserved. */
const FIXED: Readonly<Record<number, number>> = { 0: 0, 1: 4, 2: 0xaa, 3: 0xee, 4: 0x44, 7: 0xff, 8: 4 };

function typeOf(attribute: number | undefined): MemoryType | undefined {
  if (attribute === undefined) return undefined;
  return attribute === 0 ? STRONGLY_ORDERED : attribute < 0x10 ? DEVICE : MEMORY_TYPES[attribute];
}

const normal = (outer: number, inner: number) => ((POLICIES[outer] ?? 0) << 4) | (POLICIES[inner] ?? 0);

/** `choice` is TEX, C and B, as five bits. */
export function shortType(choice: number, { remapsTypes, types }: Controls): MemoryType | undefined {
  if (!remapsTypes) return typeOf(choice & 16 ? normal((choice >> 2) & 3, choice & 3) : FIXED[choice]);
  if (types === undefined) return undefined;
  const pairAt = (start: number) => Number((types >> BigInt(start + 2 * (choice & 7))) & 3n);
  return typeOf([0, 4, normal(pairAt(48), pairAt(32))][pairAt(0)]);
}

export function longType(index: bigint, { types }: Controls): MemoryType | undefined {
  return types === undefined ? undefined : typeOf(Number((types >> (8n * index)) & 0xffn));
}
