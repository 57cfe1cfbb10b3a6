import { type AccessRequest, RIGHT_FOR } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { type Cause, cause } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { allows } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { withheld } from '../radix/causes.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import type { Tree } from '../radix/tree.ts';
import { ToyCodec } from './entries.ts';
import { faultOf } from './faults.ts';
import type { Geometry } from './geometry.ts';

export class ToyPaging implements Paging {
  readonly mode: string;
  readonly vaBits: number;
  readonly user = false;
  readonly asid = 0;
  readonly off = undefined;
  readonly trees: readonly [Tree];
  readonly usageBits = 0n;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters = ['root', 'badva'];
  readonly fault = faultOf;
  private readonly levels: readonly Level[];

  constructor(
    private readonly geometry: Geometry,
    root: Pa,
  ) {
    const { shapes, offsetBits, vaBits } = geometry;
    const codec = new ToyCodec(geometry);
    this.levels = makeLevels(shapes, codec);
    this.mode = `${[...shapes.map(({ indexBits }) => indexBits), offsetBits].join('+')} bits`;
    this.vaBits = vaBits;
    this.encoding = codec.encoding(this.levels);
    this.trees = [this.treeAt(root)];
  }

  privilege(): string {
    return 'by the program';
  }

  bypass(): undefined {
    return undefined;
  }

  untagged(va: Va): Va {
    return va;
  }

  addressFlaw(va: Va): Cause | undefined {
    return fits(va, this.vaBits)
      ? undefined
      : cause('bad-address', `${hex(va)} does not fit in ${this.vaBits} bits`, []);
  }

  treeFor(): Tree {
    return this.trees[0];
  }

  treeAt(root: Pa): Tree {
    const { levels, geometry } = this;
    // A table can stand in for another, and for a page, only if they are all of one size.
    const canMapItself = levels.every((level) => tableSize(level) === 2 ** geometry.offsetBits);
    return {
      register: 'root',
      root,
      levels,
      selfMapDepth: canMapItself ? 0 : undefined,
      vaAt: (offset) => offset,
      registerValueFor: (other) => other,
    };
  }

  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    const needed = RIGHT_FOR[kind];
    return allows(translation.rights, needed) ? [] : [withheld(this, translation, needed)];
  }

  usage(): bigint {
    return 0n;
  }

  invalidation(va: Va): string {
    return `invlpg ${hex(va)}`;
  }

  tags(): readonly string[] {
    return [];
  }
}
