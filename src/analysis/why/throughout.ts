import { bitsWithholding } from '../../arch/radix/causes.ts';
import type { Reason } from '../../core/fault.ts';
import { EXECUTE, type Rights, USER, WRITE } from '../../core/rights.ts';
import { siblingsOf } from '../siblings.ts';
import type { Scene } from './scene.ts';

const FEWEST_ALIKE = 4;
const RIGHTS: readonly (readonly [Reason, Rights])[] = [
  ['not-writable', WRITE],
  ['supervisor-only', USER],
  ['not-executable', EXECUTE],
];

/** Says so when the right that the page lacks is missing from every page of its table. */
export function missingThroughout(scene: Scene): string[] {
  const { last, machine } = scene;
  const [, right] = RIGHTS.find(([reason]) => scene.failsFor(reason)) ?? [];
  if (last?.decoded.kind !== 'leaf' || right === undefined) return [];
  const pages = siblingsOf(machine, last).filter(({ decoded }) => decoded.kind === 'leaf');
  return pages.length >= FEWEST_ALIKE && pages.every((page) => bitsWithholding(page, right).length > 0)
    ? [`all ${pages.length} pages of this table lack that right, so look at the code that builds them`]
    : [];
}
