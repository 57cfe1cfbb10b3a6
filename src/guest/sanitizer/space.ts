import type { Level } from '../../arch/radix/level.ts';
import type { Paging } from '../../arch/radix/paging.ts';
import type { Tree } from '../../arch/radix/tree.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import type { Contents, TableCopy } from './table-copy.ts';

/** A table in its place in a tree. */
export interface Branch {
  readonly table: TableCopy;
  readonly level: Level;
  readonly tree: Tree;
  /** The offset of its first entry in the tree's space. */
  readonly start: bigint;
  readonly contents: Contents;
  readonly below: Map<number, Branch>;
}

/** What a CPU's registers select. */
export interface Selection {
  readonly paging: Paging;
  /** Equal where entries mean the same, whatever the roots. */
  readonly shape: string;
}

/** The tables that a CPU has loaded, as they were at one moment. Without translation it has none. */
export class Space {
  constructor(
    readonly selection: Selection,
    readonly branches: readonly Branch[],
  ) {}

  get isOff(): boolean {
    return this.selection.paging.off !== undefined;
  }

  get asid(): number {
    return this.selection.paging.asid;
  }

  rootOf(register: string): Branch | undefined {
    return this.branches.find(({ tree }) => tree.register === register);
  }

  /** Every address at which `pa` can be reached. */
  aliasesOf(pa: Pa): Va[] {
    if (this.isOff) return [BigInt(pa)];
    const aliases: Va[] = [];
    for (const { level, tree, start, contents } of this.branches) {
      if (pa < contents.lowest || pa >= contents.highest + level.span) continue;
      const frame = alignDown(pa, level.span);
      for (const index of contents.leavesByFrame.get(frame) ?? [])
        aliases.push(tree.vaAt(start + BigInt(index) * level.span) + pa - frame);
    }
    return aliases;
  }

  translate(va: Va): Pa | undefined {
    if (this.isOff) return BigInt(va);
    const { paging } = this.selection;
    let branch = paging.addressFlaw(va) ? undefined : this.rootOf(paging.treeFor(va).register);
    while (branch) {
      const index = branch.level.indexOf(va);
      const entry = branch.contents.entries.get(index);
      if (entry?.kind === 'leaf') return entry.pa + (va % branch.level.span);
      branch = branch.below.get(index);
    }
    return undefined;
  }
}
