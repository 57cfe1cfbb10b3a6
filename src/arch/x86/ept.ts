import type { AccessKind } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import { type Cause, type Fault, hasReason } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { KERNEL_EXECUTE, READ, WRITE } from '../../core/rights.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import { BaseSecondStage, GUEST_PHYSICAL_SPACE, longestLevel, type Refusal } from '../radix/second-stage.ts';
import type { Tree } from '../radix/tree.ts';
import { unusableEptp } from './causes.ts';
import { FRAME } from './entries.ts';
import { A, D, EptCodec } from './ept-entries.ts';
import type { Features } from './features.ts';
import { hostShapes } from './levels.ts';
import { EPTP } from './registers.ts';

/** The bits of an exit qualification. Those from 3 to 5 are the page's R, W and X. */
const QUALIFICATION = { read: 0x1, write: 0x2, fetch: 0x4, hasLinearAddress: 0x80, isOfPage: 0x100 };
/** The VM-instruction error for an invalid control field. */
const INVALID_CONTROL = 7n;

/** Intel SDM volume 3C, "The Extended Page Table Mechanism (EPT)". */
export class Ept extends BaseSecondStage {
  readonly label = 'EPT';
  readonly title = 'EPT';
  readonly mode = 'EPT';
  readonly shownRegisters = ['eptp', 'vpid', 'gpa'];
  readonly usageBits: bigint;
  readonly tableAccess: 'read' | 'write';
  readonly trees: readonly [Tree];
  readonly encoding: EntryEncoding;
  private readonly levels: readonly Level[];

  constructor(
    private readonly eptp: bigint,
    features: Features,
  ) {
    super();
    const marksUse = isSet(eptp, EPTP.AD);
    const codec = new EptCodec(features, marksUse);
    const mode = getField(eptp, EPTP.WALK) === 4n ? '5-level' : '4-level';
    this.usageBits = marksUse ? A.mask | D.mask : 0n;
    this.tableAccess = marksUse ? 'write' : 'read';
    this.levels = makeLevels(hostShapes(mode, 'e', 'EPT'), codec);
    this.encoding = codec.encoding(longestLevel(this.levels));
    this.trees = [{ ...this.treeAt(eptp), refusal: this.refusal() }];
  }

  treeAt(root: Pa): Tree {
    const registerValueFor = (other: Pa) => other | (this.eptp & ~FRAME);
    return {
      ...GUEST_PHYSICAL_SPACE,
      register: 'eptp',
      root: root & FRAME,
      levels: this.levels,
      registerValueFor,
    };
  }

  /** "Accessed and Dirty Flags for EPT". */
  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return isLeaf && kind === 'write' ? this.usageBits : this.usageBits & A.mask;
  }

  invalidation(): string {
    return `invept single ${hex(this.eptp)}`;
  }

  /** "Exit Qualification for EPT Violations". A write to a guest's table follows its read. */
  protected exit({ causes, request: { kind, va }, isOnTable, rights }: Refusal): Fault {
    const fault = { causes, meaning: kind, registers: { gpa: va } };
    if (hasReason(causes, 'root-load'))
      return { ...fault, name: 'vm-entry-failure', code: INVALID_CONTROL, registers: {} };
    if (hasReason(causes, 'reserved-bit', 'malformed-entry', 'misaligned-page'))
      return { ...fault, name: 'ept-misconfiguration', code: 0n };
    const code =
      QUALIFICATION[kind] |
      ((rights & (READ | WRITE | KERNEL_EXECUTE)) << 3) |
      QUALIFICATION.hasLinearAddress |
      (isOnTable ? QUALIFICATION.read : QUALIFICATION.isOfPage);
    return { ...fault, name: 'ept-violation', code: BigInt(code) };
  }

  /** "Checks on VMX Controls". */
  private refusal(): Cause | undefined {
    const { WALK, MT } = EPTP;
    const wrong = [WALK, MT].find((each) => each.values?.[Number(getField(this.eptp, each))] === undefined);
    return wrong && unusableEptp(this.eptp, wrong, wrong === WALK ? 3n : 6n);
  }
}
