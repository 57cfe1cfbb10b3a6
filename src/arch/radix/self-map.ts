import type { Pa, Va } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { entryAddress } from '../../core/table-format.ts';
import { type EntryRead, entryName } from './entry.ts';
import type { Level } from './level.ts';
import { smallestPage, type Tree, translatedBits } from './tree.ts';

/** A table as the tree really uses it: its level, and the offset of the space that it maps. */
export interface Role {
  readonly level: Level;
  readonly offset: bigint;
}

export interface Anchor extends Role {
  readonly pa: Pa;
}

/** The tables that a self-map can point back at: the root, or under PAE the four directories. */
export function anchorsOf(tree: Tree, memory: PhysicalMemory): Anchor[] {
  const [top] = tree.levels;
  if (!top || tree.selfMapDepth === undefined) return [];
  if (tree.selfMapDepth === 0) return [{ pa: tree.root, level: top, offset: 0n }];
  return tablesUnder(memory, { pa: tree.root, level: top, offset: 0n });
}

function tablesUnder(memory: PhysicalMemory, { pa, level, offset }: Anchor): Anchor[] {
  const tables: Anchor[] = [];
  for (let index = 0; index < level.count && level.below; index++) {
    const decoded = level.decode(
      memory.read(entryAddress({ pa, format: level }, index), level.entrySize) ?? 0n,
    );
    if (decoded.kind !== 'table') continue;
    tables.push({ pa: decoded.pa, level: level.below, offset: offset + BigInt(index) * level.span });
  }
  return tables;
}

/** Whether an entry at `level` that leads to the table at `target` turns the walk back to the root. */
export function pointsBack(anchors: readonly Anchor[], level: Level, target: Pa): boolean {
  return anchors.some((anchor) => anchor.pa === target && level.height <= anchor.level.height);
}

/** What the memory at the end of `path` really is, if it is a table. */
export function roleAfter(
  tree: Tree,
  anchors: readonly Anchor[],
  path: readonly EntryRead[],
): Role | undefined {
  const [top] = tree.levels;
  let role: Role | undefined = top && { level: top, offset: 0n };
  for (const { decoded, value, index } of path) {
    if (!role || !('pa' in decoded)) return undefined;
    const { level, offset }: Role = role;
    const child =
      level.below && level.decode(value).kind === 'table' && index < level.count ? level.below : undefined;
    const anchor = anchors.find(({ pa }) => pa === decoded.pa);
    role = anchor ?? (child && { level: child, offset: offset + BigInt(index) * level.span });
  }
  return role;
}

/** `self-map: this address is PT[512], the PTE for 0x00200000`. */
export function exposure(tree: Tree, anchors: readonly Anchor[], path: readonly EntryRead[], va: Va): string {
  const role = roleAfter(tree, anchors, path);
  const index = role ? Math.floor(Number(va % smallestPage(tree.levels)) / role.level.entrySize) : 0;
  if (!role || index >= role.level.count)
    return 'self-map: this address leads through it, but not to a table';
  const { level, offset } = role;
  const mapped = tree.vaAt(offset + BigInt(index) * level.span);
  return `self-map: this is ${entryName({ level, index })}, the ${level.entryName} for 0x${padHex(mapped)}`;
}

/** A window through which the last-level entries under one anchor appear as an array. */
export interface SelfMapWindow {
  readonly anchor: Role;
  readonly va: Va;
}

export function selfMapWindows(tree: Tree, memory: PhysicalMemory): SelfMapWindow[] {
  const anchors = anchorsOf(tree, memory);
  return anchors
    .flatMap((holder) => tablesUnder(memory, holder))
    .flatMap(({ pa, offset }) =>
      anchors.filter((anchor) => anchor.pa === pa).map((anchor) => ({ anchor, va: tree.vaAt(offset) })),
    );
}

/** The windows that a recursive entry in `slot` would open; under PAE, four entries from that slot of the last directory. */
export function windowsAtSlot(tree: Tree, slot: number): SelfMapWindow[] {
  const level = tree.levels[tree.selfMapDepth ?? -1];
  if (!level) return [];
  const anchorSpan = level.span * BigInt(level.count);
  const count = Number((1n << BigInt(translatedBits(tree.levels))) / anchorSpan);
  return Array.from({ length: count }, (_, number) => ({
    anchor: { level, offset: BigInt(number) * anchorSpan },
    va: tree.vaAt(BigInt(count - 1) * anchorSpan + BigInt(slot + number) * level.span),
  }));
}

/** Where each entry on the way to `va` appears in the self-map. The entry of an entry is one level up. */
export function selfMapAddresses(tree: Tree, windows: readonly SelfMapWindow[], va: Va): Map<Level, Va> {
  const addresses = new Map<Level, Va>();
  let address = va;
  for (const level of tree.levels.slice(tree.selfMapDepth).reverse()) {
    const offset = BigInt.asUintN(translatedBits(tree.levels), address);
    const window = windows.find(
      ({ anchor }) =>
        offset >= anchor.offset && offset - anchor.offset < anchor.level.span * BigInt(anchor.level.count),
    );
    if (!window) break;
    address =
      window.va + ((offset - window.anchor.offset) / smallestPage(tree.levels)) * BigInt(level.entrySize);
    addresses.set(level, address);
  }
  return addresses;
}
