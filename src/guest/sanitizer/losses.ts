// The translations that one state of the tables gave, and that a later one takes back.
import type { TlbRules } from '../../arch/contract/tlb-rules.ts';
import type { Pa, Va } from '../../core/address.ts';
import { ALL_RIGHTS, allows, type Rights } from '../../core/rights.ts';
import type { Branch, Space } from './space.ts';

/** What a TLB may hold. */
export interface Cached {
  readonly va: Va;
  readonly size: bigint;
  readonly pa: Pa;
  readonly rights: Rights;
  readonly asid: number;
  readonly global: boolean;
  /** The size of the page that it is a part of, if an invalidation anywhere in that reaches it. */
  readonly groupSize?: bigint | undefined;
}

export interface Loss {
  readonly cached: Cached;
  readonly change: 'removed' | 'moved' | 'downgraded';
  /** The part of the page that has changed: less than all, where a large one was split. */
  readonly va: Va;
  readonly size: bigint;
}

/** A branch, with what the entries above it pass down. */
interface Reached {
  readonly branch: Branch;
  readonly rights: Rights;
  readonly global: boolean;
}

const MOST_LOSSES = 4096;

const fromRoot = (branch: Branch | undefined): Reached | undefined =>
  branch && { branch, rights: ALL_RIGHTS, global: false };

function descend({ branch, rights, global }: Reached, index: number): Reached | undefined {
  const [entry, below] = [branch.contents.entries.get(index), branch.below.get(index)];
  return below && entry?.kind === 'table'
    ? { branch: below, rights: rights & entry.grants, global: global || entry.global }
    : undefined;
}

const effective = ({ branch: { tree }, rights }: Reached, grants: Rights) =>
  tree.effective?.(rights & grants) ?? rights & grants;

/** The first part of `cached`, from `va` on for `size` bytes, that the tables no longer bear out. */
function lossUnder(reached: Reached | undefined, cached: Cached, va: Va, size: bigint): Loss | undefined {
  if (!reached) return { cached, change: 'removed', va, size };
  const { level, contents } = reached.branch;
  const step = size < level.span ? size : level.span;
  for (let at = va; at < va + size; at += step) {
    const index = level.indexOf(at);
    const entry = contents.entries.get(index);
    if (entry?.kind !== 'leaf') {
      const below = descend(reached, index);
      // A table that was not read says nothing.
      const loss = entry && !below ? undefined : lossUnder(below, cached, at, step);
      if (loss) return loss;
    } else if (entry.pa + (at % level.span) !== cached.pa + at - cached.va)
      return { cached, change: 'moved', va: at, size: step };
    else if (!allows(effective(reached, entry.grants), cached.rights))
      return { cached, change: 'downgraded', va: at, size: step };
  }
  return undefined;
}

/** Added rights and the bits that the hardware ignores are no loss. */
export function lossOf(cached: Cached, now: Space): Loss | undefined {
  const root = now.rootOf(now.selection.paging.treeFor(cached.va).register);
  return root && lossUnder(fromRoot(root), cached, cached.va, cached.size);
}

/** Of the pages that had the rights `wanted`. */
export function lossesBetween(before: Space, now: Space, rules: TlbRules, wanted: Rights = 0): Loss[] {
  const losses: Loss[] = [];
  function visit(old: Reached | undefined, present: Reached | undefined): void {
    if (!old || !allows(old.rights, wanted) || losses.length > MOST_LOSSES) return;
    const { table, level, tree, start, contents } = old.branch;
    for (const [index] of contents.children) visit(descend(old, index), present && descend(present, index));
    if (present?.branch.table === table && allows(present.rights, old.rights)) return;
    for (const [index, entry] of contents.entries) {
      if (entry.kind !== 'leaf' || rules.mayCache?.(table.valueAt(level, index), level) === false) continue;
      const rights = effective(old, entry.grants);
      if (!allows(rights, wanted)) continue;
      const va = tree.vaAt(start + BigInt(index) * level.span);
      const global = old.global || entry.global;
      const groupSize = rules.flushesWholeGroups ? entry.groupSize : undefined;
      const cached = { va, size: level.span, pa: entry.pa, rights, asid: before.asid, global, groupSize };
      const loss = lossOf(cached, now);
      if (loss) losses.push(loss);
    }
  }
  for (const { register } of before.selection.paging.trees)
    visit(fromRoot(before.rootOf(register)), fromRoot(now.rootOf(register)));
  return losses;
}

/** How many entries differ in more than the bits that use sets, in the tables that both have. */
export function entriesChanged(before: Space, now: Space): number {
  const { usageBits } = now.selection.paging;
  const present = new Map(now.branches.map(({ table }) => [table.pa, table]));
  const changed = new Set<Pa>();
  for (const { table, level } of before.branches) {
    const other = present.get(table.pa);
    if (other === table || other?.bytes.length !== table.bytes.length) continue;
    for (let index = 0; index < level.count; index++)
      if ((table.valueAt(level, index) ^ other.valueAt(level, index)) & ~usageBits)
        changed.add(table.pa + BigInt(index * level.stride));
  }
  return changed.size;
}
