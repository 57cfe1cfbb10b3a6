import type { Ending } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Clearance } from '../../core/clearance.ts';
import type { Fault } from '../../core/fault.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { Steps } from '../../core/step-event.ts';
import type { EntryRead } from './entry.ts';
import type { EntryPlace } from './guard.ts';
import type { Level } from './level.ts';
import { anchorsOf, pointsBack } from './self-map.ts';
import type { Tree } from './tree.ts';
import { WalkNarrator } from './walk-steps.ts';

export interface Walk {
  /** The entries read, root first. The last one says how the walk ended, unless `missing`, `refused` or `stopped` is set. */
  readonly path: readonly EntryRead[];
  readonly selfMap: boolean;
  /** The table that lies outside memory. */
  readonly missing?: { readonly level: Level; readonly pa: Pa };
  /** A guard kept the walk from reading the next entry. */
  readonly refused?: Fault;
  /** A second stage did not translate the address of the next entry. */
  readonly stopped?: Ending;
}

/** Finds where a guest's entry lies in the host's memory. */
export type ToHost = (entry: EntryPlace) => Steps<Pa | Ending>;

/** Descends `tree` towards `va`, three steps a level unless it is `quiet`, and one more to `clear` each read. Changes nothing, and checks no rights. */
export function* walk(
  memory: PhysicalMemory,
  tree: Tree,
  va: Va,
  quiet: boolean,
  clear?: (entry: EntryPlace) => Clearance,
  held?: Tree['held'],
  toHost?: ToHost,
): Steps<Walk> {
  const path: EntryRead[] = [];
  if (tree.refusal) return { path, selfMap: false };
  // Anchors below the root would have to be read from the guest's memory.
  const anchors = toHost && tree.selfMapDepth ? [] : anchorsOf(tree, memory);
  const narrator = quiet ? undefined : new WalkNarrator(tree, anchors, path, va);
  let selfMap = false;
  let table = tree.root;
  if (narrator) yield narrator.split();

  for (let level = tree.levels[0]; level; level = level.below) {
    const size = level.entrySize;
    const index = level.indexOf(va);
    let pa: Pa = table + BigInt(index * size);
    if (toHost) {
      if (narrator) yield narrator.locateInGuest({ level, index, pa });
      const host: Pa | Ending = yield* toHost({ level, index, pa });
      if (typeof host !== 'bigint') return { path, selfMap, stopped: host };
      pa = host;
    }
    const located = narrator?.locate({ level, index, pa }, selfMap);
    if (located && !toHost) yield located;
    const clearance = clear?.({ level, index, pa });
    if (narrator && clearance) yield clearance.step;
    if (clearance?.fault) return { path, selfMap, refused: clearance.fault };

    const copy = held && path.length === 0 ? held.values[index] : undefined;
    const value = copy ?? memory.read(pa, size);
    if (value === undefined) return { path, selfMap, missing: { level, pa: table } };
    const decoded = level.decode(value, index);
    const read = { pa, size, value, level, index, decoded };
    const entry: EntryRead =
      copy === undefined || copy === memory.read(pa, size) ? read : { ...read, isCopy: true };
    path.push(entry);
    if (narrator)
      yield clearance || toHost ? { ...narrator.read(entry), continues: false } : narrator.read(entry);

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
    if (!level) return [];
    const index = level.indexOf(va);
    return { ...word, level, index, decoded: level.decode(word.value, index) };
  });
}
