import type { Stage } from '../../analysis/stages/nesting.ts';
import type { Arguments } from '../../language/arguments.ts';

export const STAGE_DETAIL =
  "Under two stages, stage=1 is the guest's alone, to guest-physical addresses, and stage=2 the hypervisor's, from those to the host's.";

/** The value of `stage=`, if it was given. */
export function stageIn(value: Arguments | undefined): Stage | undefined {
  return value && (value.count('a stage', 2, 1) === 1 ? 1 : 2);
}

/** `root=PA` and `stage=N`, in either order. */
export function parseRootAndStage(args: Arguments) {
  const leading = stageIn(args.option('stage'));
  const rootOf = args.option('root')?.hex('a physical address');
  return { rootOf, stage: leading ?? stageIn(args.option('stage')) };
}
