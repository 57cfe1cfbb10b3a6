// Readings under which the tables hold the right things in the wrong places, or other things altogether.

import { entryAt } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { entryName } from '../../arch/radix/entry.ts';
import { poke } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { looksLikeLeftover } from '../leftover.ts';
import { pathTo, recursiveEntryOf } from '../path.ts';
import { siblingsOf } from '../siblings.ts';
import { withChanges } from '../suppose.ts';
import { misplacedFrame } from './entry-slips.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

/** The more zeros an offset ends in, the likelier it was chosen. */
const roundness = (offset: bigint) => (offset === 0n ? 64 : (offset & -offset).toString(2).length - 1);

function oneSlotOff(scene: Scene): Reading | undefined {
  const { machine, last, va, ip, essentials } = scene;
  if (!scene.isUnmapped || !last || last.value) return undefined;
  const { span } = last.level;
  const inUse = essentials.flatMap((essential) =>
    scene.isMapped(essential.va) ? pathTo(machine, essential.va) : [],
  );
  for (const neighbour of siblingsOf(machine, last).filter(
    ({ index }) => Math.abs(index - last.index) === 1,
  )) {
    const shift = BigInt(neighbour.index - last.index) * span;
    const changes = [poke(last, neighbour.value)];
    const pa = withChanges(machine, changes, () => machine.mmu.tables.probe(va));
    if (pa === undefined || (scene.knowsRam && !scene.isRam(pa))) continue;
    const [moved, asItIs] = [roundness(va - pa), roundness(va + shift - pa)];
    const isNeededHere = va === ip || scene.structure !== undefined || (moved > asItIs && moved > 30);
    const isTelling = moved >= 20 && (moved > asItIs + 1 || (moved >= asItIs && isNeededHere));
    if (!isTelling || (span > scene.pageSize && inUse.some((entry) => entry.pa === neighbour.pa))) continue;
    const text = `${entryName(neighbour)} holds what belongs in ${entryName(last)}: the index is off by one. There it maps this address to ${hex(pa)}`;
    return {
      verdict: 'tables',
      weight: moved >= 28 ? WEIGHT.strong + 1 : WEIGHT.fair,
      text,
      blame: [last.pa, neighbour.pa],
      changes,
    };
  }
  return undefined;
}

/** Entries wrap around to the start of their table, and leave the rest of it empty. */
function indexCutShort(scene: Scene): Reading | undefined {
  const { machine, last, va, path } = scene;
  // In a top table, the same pattern is that of a kernel that is mapped in the other half.
  if (!scene.isUnmapped || !last || last.value || path.length < 2) return undefined;
  const { count, span } = last.level;
  const siblings = siblingsOf(machine, last);
  const reach = [count / 4, count / 2].find((each) => siblings.every(({ index }) => index < each));
  const wrapped = siblings.find(({ index }) => reach && index === last.index % reach);
  if (!reach || !wrapped) return undefined;
  const changes = [poke(last, wrapped.value)];
  const pa = withChanges(machine, changes, () => machine.mmu.tables.probe(va));
  if (pa === undefined || roundness(va - pa) < 28) return undefined;
  const there = va - BigInt(last.index - wrapped.index) * span;
  // A single page may have that frame by chance.
  const isInRun = (scene.around.runAt(there)?.size ?? 0n) > span;
  if (!isInRun || roundness(there - pa) >= 28) return undefined;
  return {
    verdict: 'tables',
    weight: WEIGHT.strong + 1,
    text: `${entryName(wrapped)} holds what belongs in ${entryName(last)}, and the table is empty from ${reach} on: the index was cut to ${Math.log2(reach)} bits, and needs ${Math.log2(count)}, a mask of ${hex(BigInt(count - 1))}`,
    blame: [last.pa, wrapped.pa],
    changes,
  };
}

export function codeInWindow(entry: EntryRead, what: string): string {
  return `${what} lies inside the window of the recursive entry, ${entryAt(entry)}, where only tables appear: move that entry to another slot`;
}

function insideSelfMap(scene: Scene): Reading | undefined {
  const entry = scene.result.selfMap ? recursiveEntryOf(scene.machine, scene.va) : undefined;
  if (!entry) return undefined;
  const needed =
    scene.structure?.what ??
    (scene.kind === 'fetch' ? 'the code' : scene.isOnStack ? 'the stack' : undefined);
  if (needed)
    return {
      verdict: 'tables',
      weight: WEIGHT.certain,
      text: codeInWindow(entry, needed),
      blame: [entry.pa],
      isFinal: true,
    };
  return scene.isUnmapped
    ? badAccess(
        WEIGHT.likely,
        'this is the self-map address of a table that does not exist yet: make the table, through the entry above it, before using it',
      )
    : undefined;
}

function notATable(scene: Scene): Reading | undefined {
  const { machine, path } = scene;
  const depth = scene.result.selfMap
    ? -1
    : path.findIndex((entry) => looksLikeLeftover(siblingsOf(machine, entry), machine.memory));
  const [entry, parent] = [path[depth], path[depth - 1]];
  if (!entry) return undefined;
  const root = machine.mmu.tables.rootRegisters?.(scene.va)[0] ?? '';
  const owner = parent ? entryAt(parent) : root.toUpperCase();
  const table = entry.pa - BigInt(entry.index * entry.level.stride);
  return {
    verdict: 'tables',
    // Data is malformed by chance, so that is no better a reading.
    weight: scene.last?.decoded.kind === 'invalid' ? WEIGHT.certain + 1 : WEIGHT.strong + 6,
    text: `the ${entry.level.title} at ${hex(table)} holds other data: it was never cleared, has been freed while in use, or ${owner} points at the wrong frame`,
    blame: [entry.pa, parent?.pa ?? root, ...scene.causes.flatMap(({ culprits }) => culprits)],
    isFinal: true,
  };
}

function kernelsOwnEntry(scene: Scene): Reading[] {
  const { last } = scene;
  if (!scene.isUnmapped || !last?.value) return [];
  const { name } = last.level.codec.validBit;
  const text = `with ${name} clear, the other bits of ${entryAt(last)} are the kernel's own, as for a page that is swapped out or closed on purpose; its handler has to deal with it`;
  // Pages are swapped out; tables seldom are.
  const isPage = !last.level.below;
  return [
    badAccess(isPage ? WEIGHT.plausible + 5 : WEIGHT.possible, text),
    {
      verdict: 'tables',
      weight: isPage ? WEIGHT.possible : WEIGHT.plausible + 5,
      text: `${entryAt(last)} holds other data, and names no frame to map: it was overwritten, or this is no ${last.level.title}`,
      isFinal: true,
    },
  ];
}

/** Memory that is not there reads as zeros or ones, which a CPU may well run through to the end of the page. */
function ranThroughNothing(scene: Scene): Reading | undefined {
  const { machine, va, page } = scene;
  if (scene.kind !== 'fetch' || !scene.isUnmapped || page === 0n || va - page >= 16n || !scene.knowsRam)
    return undefined;
  const leaf = pathTo(machine, page - 1n).at(-1);
  if (leaf?.decoded.kind !== 'leaf' || scene.isRam(leaf.decoded.pa)) return undefined;
  const slip = misplacedFrame(machine, leaf, page - 1n);
  const mistake = slip?.text ?? `${entryAt(leaf)} leads to ${hex(leaf.decoded.pa)}, where there is no memory`;
  const text = `${mistake}. The program ran through nothing on that page, and off its end`;
  return {
    verdict: 'tables',
    weight: WEIGHT.certain,
    text,
    blame: [leaf.pa],
    changes: slip?.changes,
    isFinal: true,
  };
}

export const MISPLACED_ENTRIES = [
  insideSelfMap,
  notATable,
  oneSlotOff,
  indexCutShort,
  ranThroughNothing,
  kernelsOwnEntry,
];
