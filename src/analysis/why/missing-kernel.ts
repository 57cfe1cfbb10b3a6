// A fetch that fails because the tables leave the kernel out, and not because it jumped astray.
import { hex, listed } from '../../core/format.ts';
import { type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

/** Above a wild jump, and below any reading that knows the frame. */
const WEIGHT_OF_ABSENCE = WEIGHT.fair - 1;

export function missingKernel(scene: Scene): Reading | undefined {
  const { va, essentials } = scene;
  if (!scene.isUnmapped || scene.user || scene.kind !== 'fetch' || scene.structure) return undefined;
  const lost = essentials.filter((each) => each.va !== va && !each.optional && !scene.isMapped(each.va));
  // One overrun can spoil both the ip and the sp, but leaves alone what the CPU's own registers point at.
  const isAllLost = lost.some(({ register }) => register) && lost.some(({ register }) => !register);
  const text = isAllLost
    ? `they leave out the kernel: not only its code, but ${listed(lost.map(({ what }) => what))} too. Each new top table needs the kernel's entries before it is loaded`
    : `by the symbols, ${hex(va)} is in the kernel's code, and nothing maps it`;
  return isAllLost || scene.isInCode ? { verdict: 'tables', weight: WEIGHT_OF_ABSENCE, text } : undefined;
}
