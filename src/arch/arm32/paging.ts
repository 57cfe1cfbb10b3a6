import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { contains, type Pa, type Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, KERNEL_EXECUTE, READ, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import { KERNEL_WRITES } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { pathOf, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import {
  accessFlagClear,
  betweenRoots,
  closedDomain,
  executesWritable,
  MMU_OFF,
  managerIgnores,
  noAccess,
  subpageForbids,
} from './causes.ts';
import { accessTo, type Controls, controlsOf } from './controls.ts';
import { longEncoding, shortEncoding } from './encodings.ts';
import { type Arm32Codec, DOMAIN_BITS } from './entries.ts';
import { faultOf } from './faults.ts';
import { pageLayout, SUBPAGES } from './layouts.ts';
import { CLIENT, CONTEXTIDR, MANAGER, SCTLR, TTBCR, TTBR } from './registers.ts';
import { levelsOf, type Side, sideOf, sizesOf, walkSwitchOf } from './trees.ts';

const MODES = { short: 'short descriptors', long: 'LPAE', subpages: 'ARMv5 descriptors' };

/** The access flag of a leaf, if it has one and that is clear. */
export function lackingAccessFlag({ value, level }: Pick<EntryRead, 'value' | 'level'>) {
  const flag = (level.codec as Arm32Codec).accessFlagOf(value);
  return flag && !isSet(value, flag) ? flag : undefined;
}

/** The translation of PL1 and PL0. */
export class Arm32Paging implements Paging {
  readonly mode: string;
  readonly vaBits = 32;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Side, ...Side[]];
  readonly usageBits = 0n;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly shownRegisters: readonly string[];
  readonly controls: Controls;
  readonly isLong: boolean;

  constructor(registers: Registers) {
    const controls = controlsOf(registers);
    const [ttbr0, ttbr1] = [registers.get('ttbr0'), registers.get('ttbr1')];
    this.controls = controls;
    this.isLong = controls.format === 'long';
    this.off = controls.isOn ? undefined : MMU_OFF;
    this.mode = this.off ? 'MMU off' : MODES[controls.format];
    this.user = registers.get('pl') === 0n;
    this.asid = Number(
      this.isLong
        ? getField(isSet(controls.ttbcr, TTBCR.A1) ? ttbr1 : ttbr0, TTBR.ASID)
        : getField(registers.get('contextidr'), CONTEXTIDR.ASID),
    );
    const low = sideOf(0, ttbr0, controls);
    this.trees = sizesOf(controls).some(Boolean) ? [low, sideOf(1, ttbr1, controls)] : [low];
    this.shownRegisters = [
      ...this.trees.map(({ register }) => register),
      'pl',
      ...(this.isLong ? [] : ['dacr', 'contextidr']),
      ...['ttbcr', 'sctlr', 'dfar'],
    ];
  }

  get encoding(): EntryEncoding {
    const levels = levelsOf(this.controls, 32);
    return this.isLong ? longEncoding(levels.at(-1) as Level) : shortEncoding(levels[0]);
  }

  privilege(): string {
    return `at PL${this.user ? 0 : 1}`;
  }

  bypass(): string | undefined {
    return this.off && 'the MMU is off';
  }

  untagged(va: Va): Va {
    return va;
  }

  addressFlaw(va: Va): Cause | undefined {
    const [low, high] = this.trees;
    const isBetween = !this.off && high && contains({ start: low.reach.end, end: high.reach.start }, va);
    return isBetween ? betweenRoots(va, low.reach.end, high.reach.start) : undefined;
  }

  treeFor(va: Va): Side {
    const [low, high] = this.trees;
    return high && va >= high.reach.start ? high : low;
  }

  treeAt(root: Pa): Side {
    const { controls, trees } = this;
    const { number, registerValueFor } = trees.find((side) => side.root === root) ?? trees[0];
    const ttbcr = controls.ttbcr & ~walkSwitchOf(number, controls).mask;
    return sideOf(number, registerValueFor(root), { ...controls, ttbcr });
  }

  /** Armv7-A ARM, B3.7.4, "The Access flag". It is checked before the domain. */
  usageFault(leaf: EntryRead): Cause | undefined {
    const flag = lackingAccessFlag(leaf);
    return flag && accessFlagClear(leaf, flag);
  }

  usage(): bigint {
    return 0n;
  }

  /** Armv7-A ARM, B3.7.3, "Domains". The TLB keeps the domain's number, and DACR is read at each access. */
  denials(translation: Translation, request: AccessRequest): readonly Cause[] {
    const access = this.domainAccess(translation);
    if (access === CLIENT) return this.permissionDenials(translation, request);
    if (access === MANAGER) return [];
    const { controls, user } = this;
    const { attributes, global, rights } = translation;
    const isShield =
      !user && !global && allows(rights, USER) && request.kind !== 'fetch' && controls.dacr !== 0n;
    return [closedDomain(this, controls, translation, attributes & DOMAIN_BITS, isShield)];
  }

  /** A kernel that leaves AP at 0 relies on being a manager. One that restricts a page does not. */
  leniencies(translation: Translation, request: AccessRequest): readonly Cause[] {
    if (this.domainAccess(translation) !== MANAGER) return [];
    const [denial] = this.permissionDenials(translation, request);
    const isMeant = denial && allows(translation.rights, READ) && !denial.culprits.includes('sctlr.xp');
    return isMeant ? [managerIgnores(translation.attributes & DOMAIN_BITS, denial)] : [];
  }

  describeRights(translation: Translation): string | undefined {
    const { attributes, rights } = translation;
    const access = this.domainAccess(translation);
    if (access !== CLIENT)
      return `in domain ${attributes & DOMAIN_BITS}, ${access === MANAGER ? 'a manager' : 'which is closed'}`;
    if (!(attributes & KERNEL_WRITES)) return undefined;
    return `writable at PL1, read-only at PL0${allows(rights, USER_EXECUTE) ? '' : ', no-execute'}`;
  }

  fault(causes: readonly Cause[], request: AccessRequest, level?: Level): Fault {
    return faultOf(causes, request, this.isLong, this.user, level);
  }

  invalidation(va: Va): string {
    return `tlbimva ${hex(va)}`;
  }

  tags({ asid, global, attributes }: Translation): readonly string[] {
    const domain = attributes & DOMAIN_BITS;
    return [...(global ? [] : [`asid ${asid}`]), ...(domain ? [`domain ${domain}`] : [])];
  }

  private domainAccess({ attributes }: Translation): number {
    return this.isLong ? CLIENT : accessTo(attributes & DOMAIN_BITS, this.controls);
  }

  /** Armv7-A ARM, B3.7.1 and B3.7.2. A fetch needs the right to read too. */
  private permissionDenials(translation: Translation, request: AccessRequest): Cause[] {
    const { user, controls } = this;
    const { rights, attributes } = translation;
    const ofSubpage = controls.format === 'subpages' && this.subpageDenials(translation, request);
    if (ofSubpage) return ofSubpage;
    if (!allows(rights, READ)) return [noAccess(this, translation)];
    const causes = user && !allows(rights, USER) ? [withheld(this, translation, USER)] : [];
    const isWritable = allows(rights, WRITE) || (!user && (attributes & KERNEL_WRITES) !== 0);
    if (request.kind === 'write' && !isWritable) causes.push(withheld(this, translation, WRITE));
    if (request.kind !== 'fetch') return causes;
    const needed = user ? USER_EXECUTE : KERNEL_EXECUTE;
    if (!allows(rights, needed)) causes.push(withheld(this, translation, needed));
    if (controls.writeNeverExecute && isWritable)
      causes.push(executesWritable(this, translation, SCTLR.WXN, user ? 'PL0' : 'PL1'));
    else if (controls.userWriteNeverExecute && !user && allows(rights, USER | WRITE))
      causes.push(executesWritable(this, translation, SCTLR.UWXN, 'PL0'));
    return causes;
  }

  /** Undefined unless the page has subpages. */
  private subpageDenials(translation: Translation, { kind, va }: AccessRequest): Cause[] | undefined {
    const [, leaf] = pathOf(this, translation);
    const layout = leaf && pageLayout(leaf.value, true);
    const subpage = layout?.hasSubpages && SUBPAGES[Number((4n * (va % layout.size)) / layout.size)];
    if (!leaf || !subpage) return undefined;
    const needed = !this.user ? 1n : neededByUser(kind);
    return getField(leaf.value, subpage) >= needed ? [] : [subpageForbids(leaf, subpage, needed, kind)];
  }
}

const neededByUser = (kind: AccessKind) => (kind === 'write' ? 3n : 2n);
