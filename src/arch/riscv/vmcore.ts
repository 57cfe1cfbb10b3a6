import { isPlausibleRoot, type KernelRoot, kernelRootNote, type VmcoreInfo } from '../common/vmcore-info.ts';
import type { ElfCore } from '../contract/dump-reader.ts';
import { PRIVILEGE } from './registers.ts';

/** satp's MODE, in its place, by the width of an address. */
const MODES = new Map([
  [32n, 1n << 31n],
  [39n, 8n << 60n],
  [48n, 9n << 60n],
  [57n, 10n << 60n],
]);

function rootOf(info: VmcoreInfo, core: ElfCore): bigint | undefined {
  const va = info.symbol('swapper_pg_dir');
  if (va === undefined) return undefined;
  const offset = info.number('va_kernel_pa_offset');
  if (offset !== undefined) return BigInt.asUintN(core.wide ? 64 : 32, va - offset);
  // Kernels without that number take RAM to start where they were loaded.
  const [linked, base] = [info.number('KERNEL_LINK_ADDR'), info.number('phys_ram_base')];
  if (linked === undefined || base === undefined) return core.physicalOf?.(va);
  return va - linked + BigInt.asUintN(core.wide ? 64 : 32, base);
}

export const kernelRoot: KernelRoot = (info, core, state) => {
  const bits = core.wide ? (info.number('VA_BITS') ?? 0n) : 32n;
  const [root, mode] = [rootOf(info, core), MODES.get(bits)];
  if (!isPlausibleRoot(root, core) || !mode || core.wide === (bits === 32n)) return undefined;
  const cpus = state.cpus.length > 0 ? state.cpus : [{ priv: PRIVILEGE.s }];
  return {
    ...state,
    cpus: cpus.map((cpu) => ({ ...cpu, satp: mode | (root >> 12n) })),
    assumed: cpus.map(() => ['priv', 'satp']),
    assumptions: [kernelRootNote(root, `Sv${bits}`), ...state.assumptions],
  };
};
