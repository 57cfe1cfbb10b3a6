import { compareAddresses, mergeRanges, type Range } from '../../core/address.ts';
import { isUser, type NamedPiece } from './piece.ts';

export const USES = ['tables', 'user', 'kernel', 'mapped-twice', 'unmapped'] as const;
export type Use = (typeof USES)[number];

export interface UsedRange extends Range {
  readonly use: Use;
}

export interface PhysicalUse {
  /** Ascending. Each byte of memory is in one; if `isWhole` is false, only those that are in use. */
  readonly ranges: readonly UsedRange[];
  readonly totals: Readonly<Record<Use, bigint>>;
  /** The extent of memory is known. */
  readonly isWhole: boolean;
  /** It has only the frames of some of the pages. */
  readonly isPart?: boolean;
}

const LAYERS = ['memory', 'tables', 'user', 'kernel'] as const;
/** How many ranges of each kind lie over an address. */
type Depths = Record<(typeof LAYERS)[number], number>;

const noDepths = (): Depths => ({ memory: 0, tables: 0, user: 0, kernel: 0 });

/** Most kernels map all of memory for themselves, so that does not make a user's frame one that is mapped twice. */
function useAt({ tables, user, kernel }: Depths): Use {
  if (tables > 0) return 'tables';
  if (user > 0) return user > 1 ? 'mapped-twice' : 'user';
  return kernel > 1 ? 'mapped-twice' : kernel > 0 ? 'kernel' : 'unmapped';
}

export function physicalUse(
  pieces: readonly NamedPiece[],
  tables: readonly Range[],
  memory: readonly Range[] | undefined,
): PhysicalUse {
  const changes = new Map<bigint, Depths>();
  const change = (at: bigint, of: keyof Depths, step: number) => {
    const depths = changes.get(at) ?? noDepths();
    depths[of] += step;
    changes.set(at, depths);
  };
  const add = ({ start, end }: Range, of: keyof Depths, step = 1) => {
    change(start, of, step);
    change(end, of, -step);
  };
  for (const range of memory ?? []) add(range, 'memory');
  for (const range of tables) add(range, 'tables');
  for (const piece of pieces)
    if (piece.frames)
      add(piece.frames, isUser(piece) && !piece.label.isOwnerless ? 'user' : 'kernel', piece.copies);

  const depths = noDepths();
  const totals = { tables: 0n, user: 0n, kernel: 0n, 'mapped-twice': 0n, unmapped: 0n };
  const ranges: UsedRange[] = [];
  let start = 0n;
  for (const [end, steps] of [...changes].sort(([a], [b]) => compareAddresses(a, b))) {
    const use = useAt(depths);
    if (end > start && (memory ? depths.memory > 0 : use !== 'unmapped')) {
      ranges.push({ start, end, use });
      totals[use] += end - start;
    }
    for (const of of LAYERS) depths[of] += steps[of];
    start = end;
  }
  return { ranges, totals, isWhole: memory !== undefined };
}

/** The frames of `some` of the pieces, by the use that `all` of them make. Undefined if their frames are not known. */
export function physicalPart(
  whole: PhysicalUse,
  all: readonly NamedPiece[],
  some: readonly NamedPiece[],
): PhysicalUse | undefined {
  const frames = mergeRanges(some.flatMap((piece) => piece.frames ?? []));
  const tables = whole.ranges.filter(({ use }) => use === 'tables');
  return frames.length > 0 ? { ...physicalUse(all, tables, frames), isPart: true } : undefined;
}
