import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { originOf, RIGHT_FOR } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { allows, EXECUTE, USER } from '../../core/rights.ts';
import type { GuestTag } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { Operands } from '../contract/operands.ts';
import { notCanonical, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, type Tree, translatedBits } from '../radix/tree.ts';
import { bareMode, executesUserPage, sumClear } from './causes.ts';
import { RiscvCodec, U } from './entries.ts';
import { faultOf, type TrapRoute } from './faults.ts';
import { type Features, featuresOf, runsGuest } from './features.ts';
import { GStage } from './g-stage.ts';
import { levelCount, shapesOf } from './levels.ts';
import { Pmp } from './pmp.ts';
import { PmpGuard } from './pmp-guard.ts';
import { HGATP, MSTATUS, modeName, PRIVILEGE, SATP, type Xlen } from './registers.ts';
import { USAGE_BITS, usageFaultOf, usageOf } from './usage.ts';

/** The steps are those of the RISC-V privileged specification 1.12, "Virtual Address Translation Process". */
export class RiscvPaging implements Paging {
  readonly mode: string;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Tree];
  readonly usageBits = USAGE_BITS;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly parentInvalidation = 'sfence.vma';
  readonly cachesInvalidEntries = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters: readonly string[];
  readonly rootRegister: 'satp' | 'vsatp';
  /** That of hgatp, whether or not its guest is running. */
  readonly vmid: number;
  readonly guest: GuestTag | undefined;
  readonly second: GStage | undefined;
  readonly features: Features;
  readonly pmp: Pmp | undefined;
  readonly guard: PmpGuard | undefined;
  /** satp.MODE holds a value that no hart accepts. */
  readonly reservedMode: boolean;
  private readonly levels: readonly Level[];
  private readonly satp: bigint;
  /** The cause of a fault on a user page in S-mode, unless SUM is set. */
  private readonly closedToKernel: Cause | undefined;
  private readonly readsCode: boolean;
  private readonly fetchPrivilege: bigint;
  private readonly dataPrivilege: bigint;
  private readonly route: TrapRoute;

  constructor(
    { registers, memory, isGuestPhysical }: Hardware,
    readonly vaBits: Xlen,
    options: Operands,
  ) {
    const { MODE, ASID, PPN } = SATP[vaBits];
    const isGuest = runsGuest(registers);
    const statusRegister = isGuest ? 'vsstatus' : 'mstatus';
    const [mstatus, status] = [registers.get('mstatus'), registers.get(statusRegister)];
    this.rootRegister = isGuest ? 'vsatp' : 'satp';
    this.shownRegisters = [
      this.rootRegister,
      ...(isGuest ? ['v'] : []),
      'priv',
      statusRegister,
      'scause',
      'stval',
    ];
    this.satp = registers.get(this.rootRegister);
    this.closedToKernel = isSet(status, MSTATUS.SUM) ? undefined : sumClear(statusRegister);
    this.readsCode = isSet(mstatus | status, MSTATUS.MXR);
    const count = levelCount(vaBits, getField(this.satp, MODE));
    this.features = featuresOf(registers, options, vaBits, isGuest);
    this.pmp = isGuestPhysical ? undefined : Pmp.of(registers, vaBits, options.count('pmp'));
    this.guard = this.pmp && new PmpGuard(this.pmp, memory, this);
    const codec = new RiscvCodec(vaBits === 32 ? 4 : 8, this.features);
    this.levels = makeLevels(shapesOf(vaBits, count), codec);
    this.mode = count ? `Sv${translatedBits(this.levels)}` : 'Bare';
    this.reservedMode = !count && isSet(this.satp, MODE);
    this.off = count ? undefined : bareMode(vaBits, this.rootRegister);
    this.fetchPrivilege = registers.get('priv');
    const borrows = this.fetchPrivilege === PRIVILEGE.m && isSet(mstatus, MSTATUS.MPRV);
    this.dataPrivilege = borrows ? getField(mstatus, MSTATUS.MPP) : this.fetchPrivilege;
    this.route = { priv: this.fetchPrivilege, medeleg: registers.known('medeleg') };
    this.user = this.dataPrivilege === PRIVILEGE.u;
    this.asid = Number(getField(this.satp, ASID));
    this.encoding = codec.encoding(this.levels.at(-1) as Level);
    this.trees = [this.treeAt(getField(this.satp, PPN) << 12n)];

    const hgatp = registers.get('hgatp');
    const hostLevels = isGuest ? levelCount(vaBits, getField(hgatp, HGATP[vaBits].MODE)) : undefined;
    this.vmid = Number(getField(hgatp, HGATP[vaBits].VMID));
    this.guest = isGuest ? { vmid: this.vmid, isDirect: !count } : undefined;
    this.second = hostLevels
      ? new GStage({
          xlen: vaBits,
          hgatp,
          levelCount: hostLevels,
          features: featuresOf(registers, options, vaBits),
          readsCode: isSet(mstatus, MSTATUS.MXR),
          route: this.route,
          guard: this.guard,
        })
      : undefined;
  }

  privilege(kind: AccessKind): string {
    return `in ${this.guest ? 'V' : ''}${modeName(this.privilegeOf(kind))}`;
  }

  bypass(kind: AccessKind): string | undefined {
    if (this.privilegeOf(kind) === PRIVILEGE.m) return 'M-mode does not translate';
    return this.off && `${this.rootRegister}.MODE is Bare`;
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
      register: this.rootRegister,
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
      else if (this.closedToKernel) causes.push(this.closedToKernel);
    }
    const needed = RIGHT_FOR[kind];
    const readsCode = kind === 'read' && allows(rights, EXECUTE) && this.readsCode;
    if (!allows(rights, needed) && !readsCode) causes.push(withheld(this, translation, needed));
    return causes;
  }

  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return usageOf(isLeaf, kind);
  }

  usageFault(leaf: EntryRead, kind: AccessKind): Cause | undefined {
    return usageFaultOf(this.features, leaf, kind);
  }

  fault(causes: readonly Cause[], request: AccessRequest): Fault {
    return faultOf('page', causes, request, this.privilegeOf(request.kind), this.route);
  }

  accessFault(cause: Cause, request: AccessRequest): Fault {
    return faultOf('access', [cause], originOf(request), this.privilegeOf(request.kind), this.route);
  }

  invalidation(va: Va): string {
    return `sfence.vma ${hex(va)}`;
  }

  tags({ asid, global, guest }: Translation): readonly string[] {
    const own = global || (asid === 0 && this.asid === 0) ? [] : [`asid ${asid}`];
    return guest ? [`vmid ${guest.vmid}`, ...own] : own;
  }

  privilegeOf(kind: AccessKind): bigint {
    return kind === 'fetch' ? this.fetchPrivilege : this.dataPrivilege;
  }
}
