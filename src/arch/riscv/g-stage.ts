import { type AccessKind, type AccessRequest, originOf } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, setField } from '../../core/field.ts';
import { allows, EXECUTE, type Rights } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { PhysicalGuard } from '../radix/guard.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import { BaseSecondStage, GUEST_PHYSICAL_SPACE, longestLevel, type Refusal } from '../radix/second-stage.ts';
import { type Tree, translatedBits } from '../radix/tree.ts';
import { RiscvCodec } from './entries.ts';
import { faultOf, type TrapRoute } from './faults.ts';
import type { Features } from './features.ts';
import { shapesOf } from './levels.ts';
import { HGATP, type Xlen } from './registers.ts';
import { USAGE_BITS, usageFaultOf, usageOf } from './usage.ts';

/** The root has four times the entries, and is aligned to its size. */
const [EXTRA_BITS, ROOT_SIZE] = [2, 0x4000n];

export interface Hypervisor {
  readonly xlen: Xlen;
  readonly hgatp: bigint;
  readonly levelCount: number;
  readonly features: Features;
  /** Its own MXR: the guest's does not reach this stage. */
  readonly readsCode: boolean;
  readonly route: TrapRoute;
  readonly guard: PhysicalGuard | undefined;
}

/** RISC-V privileged specification, "Guest Physical Address Translation". */
export class GStage extends BaseSecondStage {
  readonly label = 'G';
  readonly title = 'the G stage';
  readonly mode: string;
  readonly shownRegisters = ['hgatp', 'htval'];
  readonly usageBits = USAGE_BITS;
  readonly tableAccess = 'read';
  readonly cachesInvalidEntries = true;
  readonly trees: readonly [Tree];
  readonly encoding: EntryEncoding;
  readonly guard: PhysicalGuard | undefined;
  private readonly levels: readonly Level[];

  constructor(private readonly host: Hypervisor) {
    super();
    const { xlen, hgatp, levelCount, features } = host;
    const codec = new RiscvCodec(xlen === 32 ? 4 : 8, features);
    const shapes = shapesOf(xlen, levelCount).map(({ name, title, entryName, shift, indexBits }, depth) => ({
      name: `G${name}`,
      title: `G-stage ${title}`,
      entryName: `G-stage ${entryName}`,
      shift,
      indexBits: indexBits + (depth === 0 ? EXTRA_BITS : 0),
    }));
    this.levels = makeLevels(shapes, codec);
    this.mode = `Sv${translatedBits(this.levels) - EXTRA_BITS}x4`;
    this.guard = host.guard;
    this.encoding = codec.encoding(longestLevel(this.levels));
    this.trees = [this.treeAt(getField(hgatp, HGATP[xlen].PPN) << 12n)];
  }

  treeAt(written: Pa): Tree {
    const { xlen, hgatp } = this.host;
    return {
      ...GUEST_PHYSICAL_SPACE,
      register: 'hgatp',
      root: written & -ROOT_SIZE,
      unalignedRoot: written % ROOT_SIZE ? written : undefined,
      levels: this.levels,
      registerValueFor: (other) => setField(hgatp, HGATP[xlen].PPN, other >> 12n),
    };
  }

  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return usageOf(isLeaf, kind);
  }

  usageFault(leaf: EntryRead, kind: AccessKind): Cause | undefined {
    return usageFaultOf(this.host.features, leaf, kind);
  }

  invalidation(): string {
    const { xlen, hgatp } = this.host;
    return `hfence.gvma all ${getField(hgatp, HGATP[xlen].VMID)}`;
  }

  /** MXR serves a load, and not the walk's read of a table. */
  protected override rightFor(page: Translation, request: AccessRequest): Rights {
    const isLoad = request.kind === 'read' && request.onBehalfOf?.table === undefined;
    return isLoad && this.host.readsCode && allows(page.rights, EXECUTE)
      ? EXECUTE
      : super.rightFor(page, request);
  }

  /** "Guest-Page Faults": it is of the kind of the guest's access, whatever the walk was doing. */
  protected exit({ causes, request }: Refusal): Fault {
    const { route } = this.host;
    const fault = faultOf('guest', causes, originOf(request), route.priv, route);
    const registers = {
      ...fault.registers,
      ['scause' in fault.registers ? 'htval' : 'mtval2']: request.va >> 2n,
    };
    return { ...fault, meaning: request.kind, registers };
  }
}
