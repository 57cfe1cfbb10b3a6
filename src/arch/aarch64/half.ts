import type { Pa } from '../../core/address.ts';
import { bit, bits, mask } from '../../core/bits.ts';
import type { Cause } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { allows, EXECUTE, KERNEL_EXECUTE, type Rights, USER, WRITE } from '../../core/rights.ts';
import { type Level, type LevelShape, makeLevels } from '../radix/level.ts';
import type { Tree } from '../radix/tree.ts';
import { rootTooWide, unsupportedSize, walksDisabled } from './causes.ts';
import type { Controls } from './controls.ts';
import { Aarch64Codec } from './entries.ts';
import { type Geometry, geometryOf } from './geometry.ts';
import { type HalfFields, nameIn } from './regime.ts';

/** One half of the address space: the low one under TTBR0, or the high one under TTBR1. */
export interface Half extends Tree {
  readonly number: 0 | 1;
  readonly fields: HalfFields;
  readonly geometry: Geometry;
  readonly codec: Aarch64Codec;
  readonly ignoresTopByte: boolean;
  /** E0PD. */
  readonly shutsOutUser: boolean;
}

const BADDR = mask(47, 1);

/** Arm ARM, "TTBR0_EL1" and "VTTBR_EL2": bits 5:2 hold bits 51:48 of a 52-bit root. */
export function rootIn(
  ttbr: bigint,
  { wide, outputBits }: Geometry,
  levels: readonly Level[],
): Pick<Tree, 'root' | 'unalignedRoot' | 'registerValueFor'> {
  const isWide = wide === 'lpa2' || outputBits === 52;
  const written = isWide ? (ttbr & mask(47, 6)) | (bits(ttbr, 5, 2) << 48n) : ttbr & BADDR;
  const root: Pa = written & -BigInt((levels[0]?.count ?? 1) * 8);
  return {
    root,
    unalignedRoot: written === BigInt(root) ? undefined : written,
    registerValueFor: (other) =>
      (ttbr & ~BADDR) | (isWide ? (other & mask(47)) | (bits(other, 51, 48) << 2n) : other),
  };
}

export function halfOf(number: 0 | 1, ttbr: bigint, controls: Controls): Half {
  const { regime, features, tcr, writeNeverExecute } = controls;
  const fields = regime.halves[number] ?? regime.halves[0];
  const geometry = geometryOf(controls, fields);
  const { size, inputBits, outputBits } = geometry;
  const codec = new Aarch64Codec(controls, geometry, features.hpd && isSet(tcr, fields.noTableLimits));
  const levels = makeLevels(shapesOf(geometry), codec);
  const place = rootIn(ttbr, geometry, levels);
  const { root } = place;
  const register = nameIn(regime, `ttbr${number}`);
  const base = number === 0 ? 0n : bit(64) - bit(inputBits);
  function refusal(): Cause | undefined {
    if (fields.noWalks && isSet(tcr, fields.noWalks))
      return walksDisabled(nameIn(regime, 'tcr', fields.noWalks), number);
    // The manual lets a CPU fault here or clamp the size; QEMU faults.
    if (size !== 64 - inputBits)
      return unsupportedSize(controls, nameIn(regime, 'tcr', fields.size), geometry);
    return root < bit(outputBits) ? undefined : rootTooWide(controls, register, root, outputBits);
  }

  return {
    register,
    ...place,
    levels,
    selfMapDepth: 0,
    refusal: refusal(),
    vaAt: (offset) => base + offset,
    effective: (rights) => effectiveRights(rights, writeNeverExecute),
    number,
    fields,
    geometry,
    codec,
    ignoresTopByte: isSet(tcr, fields.topByte),
    shutsOutUser: features.e0pd && fields.noUser !== undefined && isSet(tcr, fields.noUser),
  };
}

/** The walk starts at whichever level leaves the last table one granule's worth of address. */
export function shapesOf({ inputBits, granuleShift }: Geometry): LevelShape[] {
  const stride = granuleShift - 3;
  const shapes: LevelShape[] = [];
  for (let level = 3, shift = granuleShift; shift < inputBits; level--, shift += stride) {
    const indexBits = Math.min(stride, inputBits - shift);
    const name = level < 0 ? `level ${level}` : `level-${level}`;
    shapes.unshift({
      name: `L${level}`,
      title: `${name} table`,
      entryName: `${name} descriptor`,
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
