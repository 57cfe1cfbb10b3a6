import { hex } from '../../core/format.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

/** A function with a large frame steps over more than one page. */
const PAGES_SKIPPED = 4n;
/** The first push into a guard lands this near its top. */
const PUSH = 64n;

/** The stack has run into a page that was left out, or closed, to stop it. */
export function stackOverflow(scene: Scene): Reading | undefined {
  const { va, page, pageSize, sp, kind } = scene;
  const isGuard = scene.isUnmapped || scene.failsFor('supervisor-only', 'not-writable');
  if (!isGuard || kind === 'fetch') return undefined;
  const above = Array.from(
    { length: Number(PAGES_SKIPPED) },
    (_, count) => page + BigInt(count + 1) * pageSize,
  );
  const bottom = above.find((each) => scene.allows('write', each));
  if (bottom === undefined) return underflow(scene);

  const isPush = kind === 'write' && bottom - va <= PUSH;
  const isInFrame = sp !== undefined && va >= sp - 2048n && sp <= bottom + 2048n && va - sp < pageSize;
  // A page that is mapped is a guard only if the stack has reached it from above. Otherwise it is the stack.
  const isClosedGuard =
    !scene.isUnmapped && !(scene.failsFor('supervisor-only') && bottom === page + pageSize);
  if (isClosedGuard && (scene.user || !isPush)) return undefined;
  if (!isInFrame && !(sp === undefined && isPush && scene.isUnmapped)) return undefined;
  const growth = scene.user && scene.isUnmapped ? ', unless the kernel is to grow it now' : '';
  return isInFrame
    ? badAccess(
        WEIGHT.strong + 5,
        `a stack overflow: the stack ends at ${hex(bottom)}, and this is the guard below it${growth}. Look for deep recursion or a large local variable`,
      )
    : badAccess(
        WEIGHT.plausible + 5,
        `a write just below the memory that starts at ${hex(bottom)}, as when a stack overflows into its guard`,
      );
}

function underflow(scene: Scene): Reading | undefined {
  const { va, page, sp, kind } = scene;
  const isAboveTop = scene.isUnmapped && sp !== undefined && sp <= va && va - sp < 256n && sp <= page + 16n;
  // A process may have its heap there, and then the address says nothing of the stack.
  const weight = scene.user ? WEIGHT.possible : kind === 'read' ? WEIGHT.strong : WEIGHT.fair;
  return isAboveTop && scene.allows('write', page - 1n)
    ? badAccess(
        weight,
        `it is above the top of the stack, ${hex(page)}: more was popped than pushed, or sp started too high`,
      )
    : undefined;
}
