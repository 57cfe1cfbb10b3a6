import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, KERNEL_EXECUTE, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, smallestPage } from '../radix/tree.ts';
import {
  accessFlagClear,
  beyondPhysicalSpace,
  executesUserWritable,
  inNeitherHalf,
  MMU_OFF,
  tagNotIgnored,
  wxnForbids,
} from './causes.ts';
import { AF, AP1, AP2 } from './entries.ts';
import { faultOf } from './faults.ts';
import { type Half, halfOf } from './half.ts';
import { SCTLR, TCR, TTBR } from './registers.ts';

const HALF_SELECT = bit(55);

/** Armv8.0, stage 1 of the EL1&0 regime. */
export class Aarch64Paging implements Paging {
  readonly mode: string;
  readonly vaBits = 64;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Half, Half];
  readonly usageBits = AF.mask;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters = ['ttbr0_el1', 'ttbr1_el1', 'el', 'tcr_el1', 'sctlr_el1', 'far_el1'];
  private readonly tcr: bigint;
  private readonly writeNeverExecute: boolean;

  constructor(registers: Registers) {
    const [ttbr0, ttbr1, sctlr] = [
      registers.get('ttbr0_el1'),
      registers.get('ttbr1_el1'),
      registers.get('sctlr_el1'),
    ];
    const tcr = registers.get('tcr_el1');
    this.tcr = tcr;
    this.writeNeverExecute = isSet(sctlr, SCTLR.WXN);
    this.off = isSet(sctlr, SCTLR.M) ? undefined : MMU_OFF;
    this.user = registers.get('el') === 0n;
    this.asid =
      Number(getField(isSet(tcr, TCR.A1) ? ttbr1 : ttbr0, TTBR.ASID)) & (isSet(tcr, TCR.AS) ? 0xffff : 0xff);
    this.trees = [
      halfOf(0, ttbr0, tcr, this.writeNeverExecute),
      halfOf(1, ttbr1, tcr, this.writeNeverExecute),
    ];
    const [low, high] = this.trees;
    const lowest = low.levels.at(-1) as Level;
    this.mode = this.off ? 'MMU off' : `${lowest.span / 1024n}K granule, ${low.inputBits}-bit`;
    // `entry` is not told which half a table belongs to, so it allows the indexes of the larger granule.
    const wider = !high.refusal && smallestPage(high.levels) > lowest.span ? high : low;
    this.encoding = wider.codec.encoding(wider.levels.at(-1) as Level);
  }

  privilege(): string {
    return this.user ? 'at EL0' : 'at EL1';
  }

  bypass(): string | undefined {
    return this.off && 'the MMU is off';
  }

  /** Arm ARM, "Address tagging in AArch64 state". */
  untagged(va: Va): Va {
    return this.treeFor(va).ignoresTopByte ? signExtended(va, 56) : va;
  }

  /** Arm ARM, "Selection between TTBR0_ELx and TTBR1_ELx when two VA ranges are supported". */
  addressFlaw(va: Va): Cause | undefined {
    if (this.off) return va < bit(48) ? undefined : beyondPhysicalSpace(va);
    const half = this.treeFor(va);
    const inHalf = half.vaAt(BigInt.asUintN(half.inputBits, va));
    if (inHalf === va) return undefined;
    if (!half.ignoresTopByte && inHalf === signExtended(va, 56)) return tagNotIgnored(va, half.number);
    return inNeitherHalf(va, half.number, half.inputBits);
  }

  treeFor(va: Va): Half {
    return this.trees[va & HALF_SELECT ? 1 : 0];
  }

  treeAt(root: Pa): Half {
    const number =
      this.trees[1].root === (root & mask(47, 1)) && this.trees[0].root !== this.trees[1].root ? 1 : 0;
    return halfOf(number, root, this.tcr & ~(TCR.EPD0.mask | TCR.EPD1.mask), this.writeNeverExecute);
  }

  /** Arm ARM, "The Access flag". Armv8.0 never sets it, and checks it before the permissions. */
  usageFault(leaf: EntryRead): Cause | undefined {
    return isSet(leaf.value, AF) ? undefined : accessFlagClear(leaf, AF);
  }

  usage(): bigint {
    return 0n;
  }

  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    return kind === 'fetch' ? this.fetchDenials(translation) : this.dataDenials(translation, kind);
  }

  fault(causes: readonly Cause[], request: AccessRequest, level?: Level): Fault {
    return faultOf(causes, request, this.user, level);
  }

  invalidation(va: Va): string {
    return `tlbi vaae1 ${hex(va)}`;
  }

  tags({ asid, global }: Translation): readonly string[] {
    return global ? [] : [`asid ${asid}`];
  }

  /** Arm ARM, "Data access permission controls". */
  private dataDenials(translation: Translation, kind: AccessKind): Cause[] {
    const { rights } = translation;
    const causes: Cause[] = [];
    if (this.user && !allows(rights, USER)) causes.push(withheld(this, translation, USER));
    if (kind === 'write' && !allows(rights, WRITE)) causes.push(withheld(this, translation, WRITE));
    return causes;
  }

  /** Arm ARM, "Access permissions for instruction execution". EL0 may execute a page that it cannot read: only UXN decides. */
  private fetchDenials(translation: Translation): Cause[] {
    const { rights } = translation;
    const needed = this.user ? USER_EXECUTE : KERNEL_EXECUTE;
    const causes = allows(rights, needed) ? [] : [withheld(this, translation, needed)];
    const userWritable = allows(rights, USER | WRITE);
    const writable = this.user ? userWritable : allows(rights, WRITE);
    if (!this.user && userWritable) causes.push(executesUserWritable(this, translation, AP1));
    if (this.writeNeverExecute && writable) causes.push(wxnForbids(this, translation, AP2));
    return causes;
  }
}
