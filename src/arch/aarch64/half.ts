import type { Pa } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { type Cause, cause, set } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { allows, EXECUTE, KERNEL_EXECUTE, type Rights, USER, WRITE } from '../../core/rights.ts';
import { type LevelShape, makeLevels } from '../radix/level.ts';
import type { Tree } from '../radix/tree.ts';
import { Aarch64Codec, widenOutput } from './entries.ts';
import { OUTPUT_BITS, TCR } from './registers.ts';

/** TG0 and TG1 encode the same granules differently. */
const CONTROLS = [
  { size: TCR.T0SZ, granule: TCR.TG0, shifts: [12, 16, 14, 12], disable: TCR.EPD0, topByte: TCR.TBI0 },
  { size: TCR.T1SZ, granule: TCR.TG1, shifts: [12, 14, 12, 16], disable: TCR.EPD1, topByte: TCR.TBI1 },
] as const;

const [MIN_SIZE, MAX_SIZE] = [16, 39];

/** One half of the address space: the low one under TTBR0, or the high one under TTBR1. */
export interface Half extends Tree {
  readonly codec: Aarch64Codec;
  readonly inputBits: number;
  readonly ignoresTopByte: boolean;
  /** `tcr_el1.t0sz`. */
  readonly sizeField: string;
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
  const sizeField = `tcr_el1.t${number}sz`;

  function refusal(): Cause | undefined {
    if (isSet(tcr, controls.disable)) {
      const name = `tcr_el1.epd${number}`;
      return cause(
        'walks-disabled',
        `TCR_EL1.EPD${number} is set, which forbids walks from TTBR${number}`,
        [name],
        set(name, 0n),
      );
    }
    // The manual lets a CPU fault here or clamp the size; QEMU faults.
    if (size !== 64 - inputBits) {
      const text = `TCR_EL1.T${number}SZ is ${size}, outside the ${MIN_SIZE} to ${MAX_SIZE} that the CPU supports`;
      return cause('bad-address', text, [sizeField], set(sizeField, BigInt(64 - inputBits)));
    }
    if (root < bit(outputBits)) return undefined;
    const text = `TTBR${number}_EL1 points at ${hex(root)}, beyond the ${outputBits} physical bits that TCR_EL1.IPS allows`;
    return cause('address-too-wide', text, [register, 'tcr_el1.ips'], widenOutput(root));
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
    codec,
    inputBits,
    ignoresTopByte: isSet(tcr, controls.topByte),
    sizeField,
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
