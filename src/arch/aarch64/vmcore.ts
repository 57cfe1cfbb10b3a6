import type { RegisterValues } from '../../core/registers.ts';
import { isPlausibleRoot, type KernelRoot, kernelRootNote } from '../common/vmcore-info.ts';
import { linuxTcr } from './linux-tcr.ts';
import { SCTLR, TCR } from './registers.ts';

/** A kernel with 64 KiB pages and 52 bits, on a CPU with 48, uses only the last 64 entries of its root. */
const NARROWED_ROOT = (1024n - 64n) * 8n;

export const kernelRoot: KernelRoot = (info, core, state) => {
  const [va, offset] = [info.symbol('swapper_pg_dir'), info.number('kimage_voffset')];
  if (va === undefined) return undefined;
  const root = offset === undefined ? core.physicalOf?.(va) : BigInt.asUintN(64, va - offset);
  const granule = Number(info.text('PAGESIZE')) / 1024;
  const builtFor = info.number('VA_BITS') ?? 0n;
  const size = info.number('TCR_EL1_T1SZ') ?? 64n - builtFor;
  if (!isPlausibleRoot(root, core) || size < 12n || size > 39n) return undefined;

  const isLargest = granule === 64;
  const usual = linuxTcr(granule, Number(64n - size), isLargest && info.number('MAX_PHYSMEM_BITS') === 52n);
  if (usual === undefined) return undefined;
  const tcr = usual | TCR.TBI1.mask;
  const table = root + (isLargest && builtFor === 52n && size === 16n ? NARROWED_ROOT : 0n);
  // Bits 51:48 of the address go in bits 5:2.
  const ttbr1 = BigInt.asUintN(48, table) | ((table >> 48n) << 2n);

  const cpus: readonly RegisterValues[] = state.cpus.length > 0 ? state.cpus : [{ el: 1n }];
  const controls = cpus.map(({ hcr_el2 }) => {
    const level = hcr_el2 ? 'el2' : 'el1';
    return { [`ttbr1_${level}`]: ttbr1, [`tcr_${level}`]: tcr, [`sctlr_${level}`]: SCTLR.M.mask };
  });
  return {
    ...state,
    cpus: cpus.map((cpu, index) => ({ ...cpu, ...controls[index] })),
    assumed: controls.map((values, index) => [...(state.assumed?.[index] ?? ['el']), ...Object.keys(values)]),
    assumptions: [
      kernelRootNote(root, `${64n - size} bits, ${granule} KiB granule`),
      'TCR and SCTLR are not recorded; assumed the MMU on and the top byte of an address ignored. `set` corrects them',
      ...state.assumptions.filter((text) => !text.startsWith('TCR ')),
    ],
  };
};
