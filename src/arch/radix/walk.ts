import type { Pa, Va } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { Steps } from '../../core/step-event.ts';
import type { EntryRead } from './entry.ts';
import type { Level } from './level.ts';
import { anchorsOf, pointsBack } from './self-map.ts';
import type { Tree } from './tree.ts';
import { WalkNarrator } from './walk-steps.ts';

export interface Walk {
  /** The entries read, root first. The last one says how the walk ended, unless `missing` is set. */
  readonly path: readonly EntryRead[];
  readonly selfMap: boolean;
  /** The table that lies outside memory. */
  readonly missing?: { readonly level: Level; readonly pa: Pa };
}

/** Descends `tree` towards `va`, three steps a level unless it is `quiet`. Changes nothing, and checks no rights. */
export function* walk(memory: PhysicalMemory, tree: Tree, va: Va, quiet: boolean): Steps<Walk> {
  const path: EntryRead[] = [];
  if (tree.refusal) return { path, selfMap: false };
  const anchors = anchorsOf(tree, memory);
  const narrator = quiet ? undefined : new WalkNarrator(tree, anchors, path, va);
  let selfMap = false;
  let table = tree.root;
  if (narrator) yield narrator.split();

  for (let level = tree.levels[0]; level; level = level.below) {
    const size = level.entrySize;
    const index = level.indexOf(va);
    const pa = table + BigInt(index * size);
    if (narrator) yield narrator.locate({ level, index, pa }, selfMap);

    const value = memory.read(pa, size);
    if (value === undefined) return { path, selfMap, missing: { level, pa: table } };
    const decoded = level.decode(value);
    const entry: EntryRead = { pa, size, value, level, index, decoded };
    path.push(entry);
    if (narrator) yield narrator.read(entry);

    const turnsBack = decoded.kind === 'table' && pointsBack(anchors, level, decoded.pa);
    if (narrator) yield narrator.check(entry, turnsBack, selfMap);
    selfMap ||= turnsBack;
    if (decoded.kind !== 'table') break;
    table = decoded.pa;
  }
  return { path, selfMap };
}

/** The path of a cached translation, from the entries that it remembers. */
export function pathFrom(
  tree: Tree,
  va: Va,
  sources: readonly Pick<EntryRead, 'pa' | 'size' | 'value'>[],
): EntryRead[] {
  return sources.flatMap((word, depth) => {
    const level = tree.levels[depth];
    return level ? { ...word, level, index: level.indexOf(va), decoded: level.decode(word.value) } : [];
  });
}
