import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, KERNEL_EXECUTE, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { GuestTag } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { bitsWithholding, pathOf, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, smallestPage } from '../radix/tree.ts';
import {
  accessFlagClear,
  alignmentChecked,
  beyondPhysicalSpace,
  dirtyStateOff,
  epanForbids,
  executesUserWritable,
  mmuOff,
  outOfRange,
  panForbids,
  tagNotIgnored,
  unalignedInDevice,
  unalignedWithMmuOff,
  userShutOut,
  wxnForbids,
} from './causes.ts';
import { type Controls, controlsOf, stage2Controls } from './controls.ts';
import { AF, AP1, AP2, DBM, UXN } from './entries.ts';
import { faultOf } from './faults.ts';
import { type Half, halfOf } from './half.ts';
import { hasStage2, isHost, nameIn, type Regime } from './regime.ts';
import { TCR, TTBR, VTCR, VTTBR } from './registers.ts';
import { Stage2 } from './stage2.ts';

const HALF_SELECT = bit(55);
const UNTAGGED = mask(55);

/** By the size of an access. */
const LOW_BITS = { 1: 0n, 2: 1n, 4: 3n, 8: 7n };
const isUnaligned = ({ kind, va, size }: AccessRequest) => kind !== 'fetch' && (va & LOW_BITS[size]) !== 0n;

/** Stage 1 of the regime that the CPU is in. */
export class Aarch64Paging implements Paging {
  readonly mode: string;
  readonly vaBits = 64;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Half, ...Half[]];
  readonly usageBits = AF.mask;
  readonly clearedByUse = AP2.mask;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters: readonly string[];
  readonly controls: Controls;
  readonly regime: Regime;
  /** Whether EL1's TLB instructions reach this regime. */
  readonly takesEl1Operations: boolean;
  /** Whether they are meant for a kernel at EL2, and not for its guest. */
  readonly isHost: boolean;
  /** That of VTTBR_EL2, whether or not its guest is running. */
  readonly vmid: number;
  readonly guest: GuestTag | undefined;
  readonly second: Stage2 | undefined;
  private readonly low: Half;
  private readonly high: Half;

  constructor(registers: Registers) {
    const controls = controlsOf(registers);
    const { regime, tcr } = controls;
    const [ttbr0, ttbr1] = [registers.get(nameIn(regime, 'ttbr0')), registers.get(nameIn(regime, 'ttbr1'))];
    this.controls = controls;
    this.regime = regime;
    this.isHost = isHost(registers);
    this.takesEl1Operations = regime.level === 1 || this.isHost;
    this.off = controls.isOn ? undefined : mmuOff(regime);
    this.user = registers.get('el') === 0n;
    const asid = Number(getField(isSet(tcr, TCR.A1) ? ttbr1 : ttbr0, TTBR.ASID));
    this.asid = regime.hasUser ? asid & (isSet(tcr, TCR.AS) ? 0xffff : 0xff) : 0;
    const [vttbr, vtcr] = [registers.get('vttbr_el2'), registers.get('vtcr_el2')];
    this.vmid = Number(getField(vttbr, VTTBR.VMID)) & (isSet(vtcr, VTCR.VS) ? 0xffff : 0xff);
    this.second = hasStage2(registers) ? new Stage2(vttbr, stage2Controls(controls, vtcr)) : undefined;
    this.guest = this.second && { vmid: this.vmid, isDirect: !controls.isOn };
    const low = halfOf(0, ttbr0, controls);
    const high = regime.hasUser ? halfOf(1, ttbr1, controls) : low;
    [this.low, this.high] = [low, high];
    this.trees = regime.hasUser ? [low, high] : [low];
    const lowest = low.levels.at(-1) as Level;
    const shape = this.off ? 'MMU off' : `${lowest.span / 1024n}K granule, ${low.geometry.inputBits}-bit`;
    this.mode = regime.level === 1 ? shape : `${regime.hasUser ? 'EL2&0' : 'EL2'}, ${shape}`;
    // `entry` is not told which half a table belongs to, so it allows the indexes of the larger granule.
    const wider = !high.refusal && smallestPage(high.levels) > lowest.span ? high : low;
    this.encoding = wider.codec.encoding(wider.levels.at(-1) as Level);
    this.shownRegisters = [
      ...this.trees.map(({ register }) => register),
      'el',
      ...(controls.pan ? ['pan'] : []),
      ...['tcr', 'sctlr', 'far'].map((name) => nameIn(regime, name)),
      ...(regime.level === 2 ? ['hcr_el2'] : []),
    ];
  }

  privilege(kind: AccessKind): string {
    const isUnderPan = this.controls.pan && !this.user && kind !== 'fetch';
    return `at EL${this.user ? 0 : this.regime.level}${isUnderPan ? ' with PAN' : ''}`;
  }

  bypass(): string | undefined {
    return this.off && 'the MMU is off';
  }

  /** Arm ARM, "Address tagging in AArch64 state". */
  untagged(va: Va): Va {
    return this.treeFor(va).ignoresTopByte ? this.withoutTag(va) : va;
  }

  /** Arm ARM, "Selection between TTBR0_ELx and TTBR1_ELx when two VA ranges are supported". */
  addressFlaw(va: Va): Cause | undefined {
    if (this.off) {
      const { physicalBits = 48 } = this.controls.features;
      return va < bit(physicalBits) ? undefined : beyondPhysicalSpace(va, physicalBits);
    }
    const half = this.treeFor(va);
    const { inputBits } = half.geometry;
    const inHalf = half.vaAt(BigInt.asUintN(inputBits, va));
    if (inHalf === va) return undefined;
    if (!half.ignoresTopByte && inHalf === this.withoutTag(va))
      return tagNotIgnored(va, nameIn(this.regime, 'tcr', half.fields.topByte));
    return outOfRange(this.regime, va, half.fields.size, half.number, inputBits);
  }

  /** Why this access faults whatever the TLB and the tables hold, though another to its address might not. */
  refusalOf(request: AccessRequest): Cause | undefined {
    const { regime, checksAlignment } = this.controls;
    if (checksAlignment && isUnaligned(request)) return alignmentChecked(regime, request);
    // Arm ARM, "The effects of disabling an address translation stage".
    if (this.off)
      return isUnaligned(request) &&
        !this.controls.isCacheableByDefault &&
        !this.addressFlaw(this.untagged(request.va))
        ? unalignedWithMmuOff(regime, request)
        : undefined;
    if (!this.user) return undefined;
    // Arm ARM, "Preventing EL0 access to halves of the address map".
    const { shutsOutUser, fields, number } = this.treeFor(request.va);
    return shutsOutUser && !this.addressFlaw(this.untagged(request.va))
      ? userShutOut(nameIn(regime, 'tcr', fields.noUser), number)
      : undefined;
  }

  treeFor(va: Va): Half {
    return va & HALF_SELECT ? this.high : this.low;
  }

  treeAt(root: Pa): Half {
    const { low, high, controls } = this;
    const isHigh = high.root !== low.root && [root, root & mask(47, 1)].includes(high.root);
    const half = isHigh ? high : low;
    const tcr = controls.tcr & ~(half.fields.noWalks?.mask ?? 0n);
    return halfOf(half.number, half.registerValueFor(root), { ...controls, tcr });
  }

  /** Arm ARM, "The Access flag". It is checked before the permissions. */
  usageFault(leaf: EntryRead): Cause | undefined {
    const { controls } = this;
    return isSet(leaf.value, AF) || controls.setsAccessFlag ? undefined : accessFlagClear(controls, leaf, AF);
  }

  /** A write that is allowed finds AP2 set only where it means clean. */
  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    const { setsAccessFlag, setsDirtyState } = this.controls;
    if (!isLeaf || !setsAccessFlag) return 0n;
    return setsDirtyState && kind === 'write' ? AF.mask | AP2.mask : AF.mask;
  }

  denials(translation: Translation, request: AccessRequest): readonly Cause[] {
    return request.kind === 'fetch' ? this.fetchDenials(translation) : this.dataDenials(translation, request);
  }

  fault(causes: readonly Cause[], request: AccessRequest, level?: Level): Fault {
    return faultOf(causes, request, this.regime, this.user, level);
  }

  invalidation(va: Va): string {
    if (this.guest?.isDirect) return `tlbi ipas2e1 ${hex(va)}`;
    return `tlbi ${this.takesEl1Operations ? 'vaae1' : 'vae2'} ${hex(va)}`;
  }

  tags({ asid, global, guest }: Translation): readonly string[] {
    return [...(guest ? [`vmid ${guest.vmid}`] : []), ...(global ? [] : [`asid ${asid}`])];
  }

  private withoutTag(va: Va): Va {
    return this.regime.hasUser ? signExtended(va, 56) : va & UNTAGGED;
  }

  /** Arm ARM, "Alignment of data accesses". An entry that was loaded by hand has no type. */
  private misalignment(translation: Translation, request: AccessRequest): Cause | undefined {
    const leaf = translation.sources.at(-1);
    const type = leaf && this.low.codec.memoryTypeOf(leaf.value);
    return type?.kind === 'device'
      ? unalignedInDevice(this, this.regime, translation, request, type.name)
      : undefined;
  }

  /** Arm ARM, "Data access permission controls" and "PSTATE.PAN". Alignment is checked first. */
  private dataDenials(translation: Translation, request: AccessRequest): Cause[] {
    const { rights } = translation;
    const { regime, pan, epan, memoryTypes } = this.controls;
    const unaligned =
      memoryTypes.length > 0 && isUnaligned(request) && this.misalignment(translation, request);
    const causes: Cause[] = unaligned ? [unaligned] : [];
    if (pan && !this.user) {
      if (allows(rights, USER)) causes.push(panForbids(this, regime, translation, AP1));
      else if (epan && allows(rights, USER_EXECUTE)) causes.push(epanForbids(this, regime, translation, UXN));
    }
    if (this.user && !allows(rights, USER)) causes.push(withheld(this, translation, USER));
    if (request.kind === 'write' && !allows(rights, WRITE)) causes.push(this.writeDenial(translation));
    return causes;
  }

  /** A kernel that has HA on and writes DBM expects the CPU to clear AP2. */
  private writeDenial(translation: Translation): Cause {
    const { controls } = this;
    if (controls.setsAccessFlag && controls.features.setsDirtyState && !controls.setsDirtyState) {
      const first = pathOf(this, translation).find((entry) => bitsWithholding(entry, WRITE).length > 0);
      if (first?.decoded.kind === 'leaf' && isSet(first.value, DBM)) return dirtyStateOff(controls, first);
    }
    return withheld(this, translation, WRITE);
  }

  /** Arm ARM, "Access permissions for instruction execution". EL0 may execute a page that it cannot read: only UXN decides. */
  private fetchDenials(translation: Translation): Cause[] {
    const { rights } = translation;
    const needed = this.user ? USER_EXECUTE : KERNEL_EXECUTE;
    const causes = allows(rights, needed) ? [] : [withheld(this, translation, needed)];
    const userWritable = allows(rights, USER | WRITE);
    const writable = this.user ? userWritable : allows(rights, WRITE);
    if (!this.user && userWritable) causes.push(executesUserWritable(this, this.regime, translation, AP1));
    if (this.controls.writeNeverExecute && writable)
      causes.push(wxnForbids(this, this.regime, translation, this.writeBitsOf(translation)));
    return causes;
  }

  /** The bits of a leaf to flip to make it read-only. */
  private writeBitsOf({ sources }: Translation): bigint {
    const leaf = sources.at(-1)?.value ?? 0n;
    return (~leaf & AP2.mask) | (this.low.codec.tracksWrites(leaf) ? DBM.mask : 0n);
  }
}
