// A machine with a root for each half, of which the kernel has loaded only the other.
import { entriesAt } from '../siblings.ts';
import { type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

export function unsetRoot(scene: Scene): Reading | undefined {
  const { machine, va, causes } = scene;
  const { tables } = machine.mmu;
  const tree = tables.rootRegisters?.().length === 2 ? tables.treeOf?.(va) : undefined;
  const [top] = tree?.levels ?? [];
  if (!tree || !top || machine.registers.get(tree.register) !== 0n) return undefined;
  const isRefused = tree.refusal !== undefined && causes[0]?.text === tree.refusal.text;
  const needsIt = isRefused ? scene.failsFor('bad-address') : scene.failsFor('not-present', 'outside-memory');
  if (!needsIt || (scene.isRam(0n) && entriesAt(machine, 0n, top).length > 0)) return undefined;
  const text = `${tree.register.toUpperCase()} is 0, so it was probably never set, and this address needs its tables`;
  // A kernel that uses one half only leaves the other's size unset too, and then the pointer may be wrong.
  const weight = scene.failsFor('outside-memory')
    ? WEIGHT.certain + 2
    : isRefused
      ? WEIGHT.fair + 1
      : WEIGHT.strong + 1;
  const blame = [tree.register, ...(isRefused ? (tree.refusal?.culprits ?? []) : [])];
  return { verdict: 'register', text, weight, blame, isFinal: true };
}
