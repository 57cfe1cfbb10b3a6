// A textbook's machine has no kernel, so there are no habits to guess from: only the entries count.
import { entryAt } from '../../arch/radix/causes.ts';
import { poke } from '../../core/fault.ts';
import { siblingsOf } from '../siblings.ts';
import { missingEntry } from './missing-entry.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

export function isSchematic({ machine, va }: Scene): boolean {
  return machine.mmu.tables.treeOf?.(va).levels[0]?.codec.isSchematic ?? false;
}

/** An invalid entry that names a frame of its own, where the others hold zeros or a filler. */
function lacksValidBit({ machine, last }: Scene): Reading[] {
  if (!last?.value) return [];
  const { validBit } = last.level.codec;
  const isFiller =
    last.value === validBit.mask - 1n ||
    siblingsOf(machine, last).some(({ pa, value }) => pa !== last.pa && value === last.value);
  if (isFiller) return [];
  const text = `${entryAt(last)} names a frame, but lacks ${validBit.name}`;
  return [
    { verdict: 'tables', weight: WEIGHT.likely, text, changes: [poke(last, last.value | validBit.mask)] },
  ];
}

export function invalidEntry(scene: Scene): Reading[] {
  const { last, isUnmapped } = scene;
  if (!isUnmapped || !last) return [];
  const { below } = last.level;
  const text = `${entryAt(last)} is not valid, so this address has no ${below ? `${below.title} and no ` : ''}frame`;
  return [
    ...lacksValidBit(scene),
    ...missingEntry(scene).filter(({ changes, weight }) => changes && weight >= WEIGHT.strong),
    { verdict: 'tables', weight: WEIGHT.fair, text, isFinal: true },
    badAccess(WEIGHT.plausible, 'the page was never allocated, and the fault is as it should be'),
  ];
}
