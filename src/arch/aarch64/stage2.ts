import { type AccessKind, originOf } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { EntryRead } from '../radix/entry.ts';
import { type Level, type LevelShape, makeLevels } from '../radix/level.ts';
import { BaseSecondStage, GUEST_PHYSICAL_SPACE, longestLevel, type Refusal } from '../radix/second-stage.ts';
import type { Tree } from '../radix/tree.ts';
import { accessFlagClear, rootTooWide, unsupportedSize, wrongStartingLevel } from './causes.ts';
import type { Controls } from './controls.ts';
import { AF } from './entries.ts';
import { faultOf } from './faults.ts';
import { type Geometry, geometryOf } from './geometry.ts';
import { rootIn, shapesOf } from './half.ts';
import { ESR, VTCR } from './registers.ts';
import { Stage2Codec, W } from './stage2-entries.ts';

/** Up to 16 tables side by side may serve as the root. */
const MOST_EXTRA_BITS = 4;

/** Arm ARM, "VTCR_EL2": the level for each value of SL0. */
function startingLevels(
  { features, tcr }: Controls,
  { granuleShift, wide }: Geometry,
): (number | undefined)[] {
  if (granuleShift > 12) return [3, 2, 1, wide === 'lpa2' ? 0 : undefined];
  return wide && isSet(tcr, VTCR.SL2) ? [-1] : [2, 1, 0, features.smallSpaces ? 3 : undefined];
}

/** Undefined if a root at that level cannot take the bits that are left for it. */
function shapesFrom(start: number | undefined, geometry: Geometry): LevelShape[] | undefined {
  if (start === undefined) return undefined;
  const [top, ...below] = shapesOf(geometry).slice(start - 4);
  if (!top || below.length !== 3 - start) return undefined;
  const indexBits = geometry.inputBits - top.shift;
  return indexBits > geometry.granuleShift - 3 + MOST_EXTRA_BITS
    ? undefined
    : [{ ...top, indexBits }, ...below];
}

/** Arm ARM, "The AArch64 Virtual Memory System Architecture": stage 2 of the EL1&0 regime. */
export class Stage2 extends BaseSecondStage {
  readonly label = 'S2';
  readonly title = 'stage 2';
  readonly mode = 'stage 2';
  readonly shownRegisters = ['vttbr_el2', 'vtcr_el2'];
  readonly usageBits = AF.mask;
  readonly tableAccess = 'read';
  readonly trees: readonly [Tree];
  readonly encoding: EntryEncoding;
  private readonly geometry: Geometry;
  private readonly levels: readonly Level[];
  private readonly misfit: Cause | undefined;

  constructor(
    vttbr: bigint,
    private readonly controls: Controls,
  ) {
    super();
    const geometry = geometryOf(controls, controls.regime.halves[0]);
    const choices = startingLevels(controls, geometry).map((start) => shapesFrom(start, geometry));
    const asked = Number(getField(controls.tcr, VTCR.SL0));
    const shapes = (choices[asked] ?? shapesOf(geometry)).map((shape) => ({
      ...shape,
      name: `S2${shape.name}`,
      title: `stage-2 ${shape.title}`,
      entryName: `stage-2 ${shape.entryName}`,
    }));
    const codec = new Stage2Codec(controls, geometry);
    const fitting = choices.flatMap((choice, value) => (choice ? value : []));
    this.geometry = geometry;
    if (geometry.size !== 64 - geometry.inputBits)
      this.misfit = unsupportedSize(controls, 'vtcr_el2.t0sz', geometry);
    else this.misfit = choices[asked] ? undefined : wrongStartingLevel(asked, fitting, geometry);
    this.levels = makeLevels(shapes, codec);
    this.encoding = codec.encoding(longestLevel(this.levels));
    this.trees = [this.treeOf(vttbr)];
  }

  treeAt(root: Pa): Tree {
    return this.treeOf(this.treeFor().registerValueFor(root));
  }

  usageFault(leaf: EntryRead): Cause | undefined {
    const { controls } = this;
    return isSet(leaf.value, AF) || controls.setsAccessFlag ? undefined : accessFlagClear(controls, leaf, AF);
  }

  /** A write that is allowed finds W clear only where that means clean. */
  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    const { setsAccessFlag, setsDirtyState } = this.controls;
    return isLeaf && setsAccessFlag ? AF.mask | (setsDirtyState && kind === 'write' ? W.mask : 0n) : 0n;
  }

  /** `ipas2e1` need not reach an entry that combines both stages. */
  invalidation(): string {
    return 'tlbi vmalls12e1';
  }

  protected exit({ causes, request, isOnTable, level }: Refusal): Fault {
    const origin = originOf(request);
    const { registers, ...fault } = faultOf(
      causes,
      origin,
      { ...this.controls.regime, isStage2: false },
      true,
      level,
    );
    const esr = (registers.esr_el2 ?? 0n) | (isOnTable ? ESR.S1PTW.mask : 0n);
    return {
      ...fault,
      meaning: `level ${level ? 3 - level.height : 0}, ${request.kind}`,
      registers: { ...registers, esr_el2: esr, hpfar_el2: (request.va >> 12n) << 4n },
    };
  }

  private treeOf(vttbr: bigint): Tree {
    const { levels, geometry, controls } = this;
    const place = rootIn(vttbr, geometry, levels);
    const { root } = place;
    const { outputBits } = geometry;
    const tooWide = root < bit(outputBits) ? undefined : rootTooWide(controls, 'vttbr_el2', root, outputBits);
    return {
      ...GUEST_PHYSICAL_SPACE,
      ...place,
      register: 'vttbr_el2',
      levels,
      refusal: this.misfit ?? tooWide,
    };
  }
}
