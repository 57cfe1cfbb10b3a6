import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { RIGHT_FOR } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { allows, EXECUTE, USER, WRITE } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { Operands } from '../contract/operands.ts';
import { notCanonical, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { type Level, type LevelShape, makeLevels } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, type Tree, translatedBits } from '../radix/tree.ts';
import { bareMode, executesUserPage, SUM_CLEAR, unmarkedLeaf } from './causes.ts';
import { A, D, RiscvCodec, U } from './entries.ts';
import { faultOf, type TrapRoute } from './faults.ts';
import { type Features, featuresOf } from './features.ts';
import { Pmp } from './pmp.ts';
import { PmpGuard } from './pmp-guard.ts';
import { MSTATUS, modeName, PRIVILEGE, SATP, type Xlen } from './registers.ts';

/** Levels for each value of satp.MODE. */
const LEVEL_COUNTS: Record<Xlen, Readonly<Record<string, number>>> = {
  32: { 1: 2 },
  64: { 8: 3, 9: 4, 10: 5 },
};

function shapesOf(count: number, indexBits: number): LevelShape[] {
  return Array.from({ length: count }, (_, depth) => {
    const height = count - 1 - depth;
    const shift = 12 + height * indexBits;
    return {
      name: `L${height}`,
      title: `level-${height} table`,
      entryName: `level-${height} PTE`,
      shift,
      indexBits,
    };
  });
}

/** The steps are those of the RISC-V privileged specification 1.12, "Virtual Address Translation Process". */
export class RiscvPaging implements Paging {
  readonly mode: string;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Tree];
  readonly usageBits = A.mask | D.mask;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly parentInvalidation = 'sfence.vma';
  readonly cachesInvalidEntries = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters = ['satp', 'priv', 'mstatus', 'scause', 'stval'];
  readonly features: Features;
  readonly pmp: Pmp | undefined;
  readonly guard: PmpGuard | undefined;
  /** satp.MODE holds a value that no hart accepts. */
  readonly reservedMode: boolean;
  private readonly levels: readonly Level[];
  private readonly satp: bigint;
  private readonly mstatus: bigint;
  private readonly fetchPrivilege: bigint;
  private readonly dataPrivilege: bigint;
  private readonly route: TrapRoute;

  constructor(
    { registers, memory }: Hardware,
    readonly vaBits: Xlen,
    options: Operands,
  ) {
    const { MODE, ASID, PPN } = SATP[vaBits];
    this.satp = registers.get('satp');
    this.mstatus = registers.get('mstatus');
    const count = LEVEL_COUNTS[vaBits][String(getField(this.satp, MODE))];
    this.features = featuresOf(registers, options, vaBits);
    this.pmp = Pmp.of(registers, vaBits, options.count('pmp'));
    this.guard = this.pmp && new PmpGuard(this.pmp, memory, this);
    const codec = new RiscvCodec(vaBits === 32 ? 4 : 8, this.features);
    this.levels = makeLevels(vaBits === 32 ? shapesOf(2, 10) : shapesOf(count ?? 3, 9), codec);
    this.mode = count ? `Sv${translatedBits(this.levels)}` : 'Bare';
    this.reservedMode = !count && isSet(this.satp, MODE);
    this.off = count ? undefined : bareMode(vaBits);
    this.fetchPrivilege = registers.get('priv');
    const borrows = this.fetchPrivilege === PRIVILEGE.m && isSet(this.mstatus, MSTATUS.MPRV);
    this.dataPrivilege = borrows ? getField(this.mstatus, MSTATUS.MPP) : this.fetchPrivilege;
    this.route = { priv: this.fetchPrivilege, medeleg: registers.known('medeleg') };
    this.user = this.dataPrivilege === PRIVILEGE.u;
    this.asid = Number(getField(this.satp, ASID));
    this.encoding = codec.encoding(this.levels.at(-1) as Level);
    this.trees = [this.treeAt(getField(this.satp, PPN) << 12n)];
  }

  privilege(kind: AccessKind): string {
    return `in ${modeName(this.privilegeOf(kind))}`;
  }

  bypass(kind: AccessKind): string | undefined {
    if (this.privilegeOf(kind) === PRIVILEGE.m) return 'M-mode does not translate';
    return this.off && 'satp.MODE is Bare';
  }

  untagged(va: Va): Va {
    return va;
  }

  /** "Addressing and Memory Protection", of Sv39 and the wider modes. */
  addressFlaw(va: Va): Cause | undefined {
    if (this.off || this.vaBits === 32) return undefined;
    const width = translatedBits(this.levels);
    return signExtended(va, width) === va ? undefined : notCanonical(va, width);
  }

  treeFor(): Tree {
    return this.trees[0];
  }

  treeAt(root: Pa): Tree {
    const width = translatedBits(this.levels);
    return {
      register: 'satp',
      root: root & ~0xfffn,
      levels: this.levels,
      selfMapDepth: undefined,
      vaAt: (offset) => (this.vaBits === 32 ? offset : signExtended(offset, width)),
      registerValueFor: (other) => setField(this.satp, SATP[this.vaBits].PPN, other >> 12n),
    };
  }

  /** Step 5: U by the privilege and SUM, then R, W and X by the access and MXR. */
  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    const { rights } = translation;
    const causes: Cause[] = [];
    if (this.privilegeOf(kind) === PRIVILEGE.u) {
      if (!allows(rights, USER)) causes.push(withheld(this, translation, USER));
    } else if (allows(rights, USER)) {
      if (kind === 'fetch') causes.push(executesUserPage(this, translation, U));
      else if (!isSet(this.mstatus, MSTATUS.SUM)) causes.push(SUM_CLEAR);
    }
    const needed = RIGHT_FOR[kind];
    const readsCode = kind === 'read' && allows(rights, EXECUTE) && isSet(this.mstatus, MSTATUS.MXR);
    if (!allows(rights, needed) && !readsCode) causes.push(withheld(this, translation, needed));
    return causes;
  }

  /** Step 7, on a hart that sets A and D. */
  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return isLeaf ? (kind === 'write' ? this.usageBits : A.mask) : 0n;
  }

  /** Step 7, on a hart that faults instead. */
  usageFault(leaf: EntryRead, kind: AccessKind): Cause | undefined {
    if (this.features.marksInHardware || leaf.decoded.kind !== 'leaf') return undefined;
    // A store to a read-only page fails for lack of W, and D is not to blame.
    const writes = kind === 'write' && allows(leaf.decoded.grants, WRITE);
    const lacking = (writes ? this.usageBits : A.mask) & ~leaf.value;
    return lacking ? unmarkedLeaf(leaf, lacking & A.mask ? 'not-accessed' : 'not-dirty', lacking) : undefined;
  }

  fault(causes: readonly Cause[], request: AccessRequest): Fault {
    return faultOf('page', causes, request, this.privilegeOf(request.kind), this.route);
  }

  accessFault(cause: Cause, request: AccessRequest): Fault {
    return faultOf('access', [cause], request, this.privilegeOf(request.kind), this.route);
  }

  invalidation(va: Va): string {
    return `sfence.vma ${hex(va)}`;
  }

  tags({ asid, global }: Translation): readonly string[] {
    return global || (asid === 0 && this.asid === 0) ? [] : [`asid ${asid}`];
  }

  privilegeOf(kind: AccessKind): bigint {
    return kind === 'fetch' ? this.fetchPrivilege : this.dataPrivilege;
  }
}
