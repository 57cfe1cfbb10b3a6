import type { Pa } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import type { Cause } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { allows, EXECUTE, KERNEL_EXECUTE, type Rights, USER, WRITE } from '../../core/rights.ts';
import { type LevelShape, makeLevels } from '../radix/level.ts';
import type { Tree } from '../radix/tree.ts';
import { rootTooWide, unsupportedSize, walksDisabled } from './causes.ts';
import { Aarch64Codec } from './entries.ts';
import { MAX_SIZE, MIN_SIZE, OUTPUT_BITS, TCR } from './registers.ts';

/** TG0 and TG1 encode the same granules differently. */
const CONTROLS = [
  { size: TCR.T0SZ, granule: TCR.TG0, shifts: [12, 16, 14, 12], disable: TCR.EPD0, topByte: TCR.TBI0 },
  { size: TCR.T1SZ, granule: TCR.TG1, shifts: [12, 14, 12, 16], disable: TCR.EPD1, topByte: TCR.TBI1 },
] as const;

/** One half of the address space: the low one under TTBR0, or the high one under TTBR1. */
export interface Half extends Tree {
  readonly number: 0 | 1;
  readonly codec: Aarch64Codec;
  readonly inputBits: number;
  readonly ignoresTopByte: boolean;
}

export function halfOf(number: 0 | 1, ttbr: bigint, tcr: bigint, writeNeverExecute: boolean): Half {
  const controls = CONTROLS[number];
  const size = Number(getField(tcr, controls.size));
  const inputBits = 64 - Math.min(Math.max(size, MIN_SIZE), MAX_SIZE);
  const granuleShift = controls.shifts[Number(getField(tcr, controls.granule))] ?? 12;
  const outputBits = OUTPUT_BITS[Number(getField(tcr, TCR.IPS))] ?? 48;
  const codec = new Aarch64Codec(granuleShift, outputBits);
  const levels = makeLevels(shapesOf(inputBits, granuleShift), codec);
  const written = ttbr & mask(47, 1);
  const root: Pa = written & -BigInt((levels[0]?.count ?? 1) * 8);
  const register = `ttbr${number}_el1`;
  const base = number === 0 ? 0n : bit(64) - bit(inputBits);
  function refusal(): Cause | undefined {
    if (isSet(tcr, controls.disable)) return walksDisabled(number);
    // The manual lets a CPU fault here or clamp the size; QEMU faults.
    if (size !== 64 - inputBits) return unsupportedSize(number, size, 64 - inputBits);
    return root < bit(outputBits) ? undefined : rootTooWide(number, root, outputBits);
  }

  return {
    register,
    root,
    levels,
    selfMapDepth: 0,
    unalignedRoot: written === BigInt(root) ? undefined : written,
    refusal: refusal(),
    vaAt: (offset) => base + offset,
    registerValueFor: (other) => (ttbr & ~mask(47, 1)) | other,
    effective: (rights) => effectiveRights(rights, writeNeverExecute),
    number,
    codec,
    inputBits,
    ignoresTopByte: isSet(tcr, controls.topByte),
  };
}

/** The walk starts at whichever level leaves the last table one granule's worth of address. */
function shapesOf(inputBits: number, granuleShift: number): LevelShape[] {
  const stride = granuleShift - 3;
  const shapes: LevelShape[] = [];
  for (let level = 3, shift = granuleShift; shift < inputBits; level--, shift += stride) {
    const indexBits = Math.min(stride, inputBits - shift);
    shapes.unshift({
      name: `L${level}`,
      title: `level-${level} table`,
      entryName: `level-${level} descriptor`,
      shift,
      indexBits,
    });
  }
  return shapes;
}

function effectiveRights(rights: Rights, writeNeverExecute: boolean): Rights {
  if (!allows(rights, WRITE)) return rights;
  if (writeNeverExecute) return rights & ~EXECUTE;
  return allows(rights, USER) ? rights & ~KERNEL_EXECUTE : rights;
}
