import type { Pa, Range, Va } from '../../core/address.ts';
import type { Cause } from '../../core/fault.ts';
import { ALL_RIGHTS, type Rights, USER } from '../../core/rights.ts';
import type { EntryRead } from './entry.ts';
import type { Level } from './level.ts';

/** The tables under one root. */
export interface Tree {
  /** The register that holds the root. */
  readonly register: string;
  readonly root: Pa;
  /** Root first. */
  readonly levels: readonly Level[];
  /**
   * The depth of the tables that a self-map points back at: 1 under PAE, whose root is not a whole page.
   * Undefined where a pointer cannot serve as a leaf, so that no self-map can work.
   */
  readonly selfMapDepth: number | undefined;
  /** The root as it was written, if that has low bits which the hardware ignores. */
  readonly unalignedRoot?: Pa | undefined;
  /** The low bits of the register that may be meant as flags. */
  readonly rootFlags?: bigint;
  /** The addresses that it serves, where another tree takes some of those that its root has entries for. */
  readonly reach?: Range;
  /** Why the hardware will not walk this tree at all. */
  readonly refusal?: Cause | undefined;
  /** The top entries, where accesses take them from registers, and the command that loads those again. */
  readonly held?: { readonly values: readonly (bigint | undefined)[]; readonly reload: string } | undefined;
  /** The address at an offset into the tree's space, with its upper bits filled in. */
  vaAt(offset: bigint): Va;
  /** The register's value with another root in it. */
  registerValueFor(root: Pa): bigint;
  /** Whether the hardware takes this entry for a table although its author cannot have meant one. */
  isAstray?(entry: EntryRead): boolean;
  /** Rights after the rules that look at their combination, if there are any. */
  effective?(rights: Rights): Rights;
}

/** The number of address bits that the levels translate. */
export function translatedBits(levels: readonly Level[]): number {
  return (levels[0]?.shift ?? 0) + (levels[0]?.indexBits ?? 0);
}

export function smallestPage(levels: readonly Level[]): bigint {
  return levels.at(-1)?.span ?? 0n;
}

/** Copies the top one of `width` bits into all above it, as x86-64 and RISC-V demand. */
export function signExtended(offset: bigint, width: number): Va {
  return BigInt.asUintN(64, BigInt.asIntN(width, offset));
}

const behaviours = new Map<string, string>();

/** A short name that two trees share if they read entries alike, whatever their roots. */
export function behaviourOf(tree: Tree): string {
  const readings = tree.levels.map((level) => {
    const plain = level.codec.make(0n, level, false);
    const flipped = (_: unknown, bit: number) => level.decode(plain ^ (1n << BigInt(bit))).kind[0];
    return `${level.shift} ${level.count} ${Array.from({ length: 8 * level.entrySize }, flipped).join('')}`;
  });
  const description = `${tree.register} ${tree.effective?.(ALL_RIGHTS & ~USER)} ${readings}`;
  if (!behaviours.has(description)) behaviours.set(description, String(behaviours.size));
  return behaviours.get(description) as string;
}
