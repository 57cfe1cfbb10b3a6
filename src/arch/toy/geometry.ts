import { longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { isWordSize, type WordSize } from '../../core/word.ts';
import type { OperandSpec, Operands } from '../contract/operands.ts';
import type { LevelShape } from '../radix/level.ts';

const MOST_LEVELS = 8;
const MOST_PHYSICAL_BITS = 56;

export const OPTIONS: readonly OperandSpec[] = [
  { name: 'page', kind: 'size', min: 2n, max: 1n << 30n, summary: 'bytes in a page, a power of two (32)' },
  {
    name: 'index-bits',
    kind: 'counts',
    min: 1n,
    max: 20n,
    summary: "each level's share of an address, root first (5,5)",
  },
  { name: 'entry-bytes', kind: 'count', min: 1n, max: 8n, summary: 'bytes in an entry: 1, 2, 4 or 8 (1)' },
];

export interface Geometry {
  readonly offsetBits: number;
  readonly entrySize: WordSize;
  /** Root first. */
  readonly shapes: readonly LevelShape[];
  readonly vaBits: number;
  /** What a frame number and an offset reach together. */
  readonly physicalBits: number;
}

const sum = (numbers: readonly number[]) => numbers.reduce((total, each) => total + each, 0);

function namesAt(height: number, levels: number): Pick<LevelShape, 'name' | 'title' | 'entryName'> {
  if (height === 0) return { name: 'PT', title: 'page table', entryName: 'PTE' };
  if (levels === 2) return { name: 'PD', title: 'page directory', entryName: 'PDE' };
  const depth = levels - 1 - height;
  return { name: `PD${depth}`, title: `page directory ${depth}`, entryName: `PDE${depth}` };
}

export function geometryOf(options: Operands): Geometry {
  const page = options.value('page') ?? 32n;
  const widths = options.counts('index-bits') ?? [5, 5];
  const entrySize = options.count('entry-bytes') ?? 1;
  if (page & (page - 1n)) throw new InputError(`a page cannot be ${longSize(page)}`, 'give a power of two');
  if (!isWordSize(entrySize))
    throw new InputError(`an entry cannot be ${entrySize} bytes`, 'give 1, 2, 4 or 8');
  if (widths.length > MOST_LEVELS)
    throw new InputError(`${widths.length} levels are too many`, `give up to ${MOST_LEVELS}`);
  const offsetBits = Math.log2(Number(page));
  const vaBits = offsetBits + sum(widths);
  if (vaBits > 64)
    throw new InputError(
      `the indexes and the offset add up to ${vaBits} bits`,
      'a virtual address has at most 64',
    );
  const shapes = widths.map((indexBits, depth) => ({
    ...namesAt(widths.length - 1 - depth, widths.length),
    shift: offsetBits + sum(widths.slice(depth + 1)),
    indexBits,
  }));
  const physicalBits = Math.min(8 * entrySize - 1 + offsetBits, MOST_PHYSICAL_BITS);
  return { offsetBits, entrySize, shapes, vaBits, physicalBits };
}
