import type { Field } from '../../core/field.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { isPlausibleRoot, type KernelRoot, kernelRootNote } from '../common/vmcore-info.ts';
import { OUTPUT_BITS, SCTLR, TCR } from './registers.ts';

/** The two halves encode a granule differently. */
const GRANULES = new Map([
  ['4096', { tg0: 0n, tg1: 2n, name: '4 KiB' }],
  ['16384', { tg0: 2n, tg1: 1n, name: '16 KiB' }],
  ['65536', { tg0: 1n, tg1: 3n, name: '64 KiB' }],
]);
/** A kernel with 64 KiB pages and 52 bits, on a CPU with 48, uses only the last 64 entries of its root. */
const NARROWED_ROOT = (1024n - 64n) * 8n;

const placed = ({ mask }: Field, value: bigint) => value * (mask & -mask);

export const kernelRoot: KernelRoot = (info, core, state) => {
  const [va, offset] = [info.symbol('swapper_pg_dir'), info.number('kimage_voffset')];
  if (va === undefined) return undefined;
  const root = offset === undefined ? core.physicalOf?.(va) : BigInt.asUintN(64, va - offset);
  const granule = GRANULES.get(info.text('PAGESIZE') ?? '');
  const builtFor = info.number('VA_BITS') ?? 0n;
  const size = info.number('TCR_EL1_T1SZ') ?? 64n - builtFor;
  if (!isPlausibleRoot(root, core) || !granule || size < 12n || size > 39n) return undefined;

  const isLargest = granule.name === '64 KiB';
  const hasLpa2 = !isLargest && size < 16n;
  const isWide = hasLpa2 || (isLargest && info.number('MAX_PHYSMEM_BITS') === 52n);
  const tcr =
    placed(TCR.T0SZ, size) |
    placed(TCR.T1SZ, size) |
    placed(TCR.TG0, granule.tg0) |
    placed(TCR.TG1, granule.tg1) |
    placed(TCR.IPS, BigInt(OUTPUT_BITS.indexOf(isWide ? 52 : 48))) |
    TCR.TBI0.mask |
    TCR.TBI1.mask |
    (hasLpa2 ? TCR.DS.mask : 0n);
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
      kernelRootNote(root, `${64n - size} bits, ${granule.name} granule`),
      'TCR and SCTLR are not recorded; assumed the MMU on and the top byte of an address ignored. `set` corrects them',
      ...state.assumptions.filter((text) => !text.startsWith('TCR ')),
    ],
  };
};
