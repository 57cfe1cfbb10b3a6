import { isPlausibleRoot, type KernelRoot, kernelRootNote } from '../common/vmcore-info.ts';
import { assuming, USUAL_CONTROLS } from './dumps.ts';
import { TTBCR } from './registers.ts';

/** Linux's root has entries for all addresses, so TTBR0 alone can stand for both. */
export const kernelRoot: KernelRoot = (info, core, state) => {
  const va = info.symbol('swapper_pg_dir');
  const root = va === undefined ? undefined : core.physicalOf?.(va);
  if (!isPlausibleRoot(root, core)) return undefined;
  const isLong = info.text('CONFIG_ARM_LPAE') === 'y';
  const guesses = { ...USUAL_CONTROLS, ttbcr: isLong ? TTBCR.EAE.mask : 0n, ttbr0: root };
  const cpus = (state.cpus.length > 0 ? state.cpus : [{ pl: 1n }]).map((cpu) => ({ ...cpu, ...guesses }));
  const completed = assuming(cpus, guesses);
  const note = kernelRootNote(root, isLong ? 'LPAE' : 'short descriptors');
  return { ...state, ...completed, assumptions: [note, ...completed.assumptions] };
};
