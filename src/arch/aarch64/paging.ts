import type { AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { type Cause, cause, type Fault, poke, set } from '../../core/fault.ts';
import { getField, isSet, meaningOf, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, KERNEL_EXECUTE, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { entryAt, leafCause, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, smallestPage } from '../radix/tree.ts';
import { AF, AP1, AP2 } from './entries.ts';
import { type Half, halfOf } from './half.ts';
import { ESR, SCTLR, TCR, TTBR } from './registers.ts';

/** In the order of their fault status codes, which are four times the index, plus the level. */
const FAULT_NAMES = [
  'address-size-fault',
  'translation-fault',
  'access-flag-fault',
  'permission-fault',
] as const;
type FaultName = (typeof FAULT_NAMES)[number];

const HALF_SELECT = bit(55);
const MMU_OFF = {
  kind: 'none',
  reason: 'the MMU is off (SCTLR_EL1.M is clear), so no tables are in force',
  hint: 'set ttbr0_el1, ttbr1_el1 and tcr_el1, then `set sctlr_el1.m 1`',
} as const;

/** Takes a bare fault status code or a whole ESR. */
export function explainCode(code: bigint): string {
  const status = Number(getField(code, ESR.FSC));
  const name = FAULT_NAMES[status >> 2]?.replaceAll('-', ' ');
  const other =
    status === 0x21 ? 'alignment fault' : status >> 3 === 2 ? 'external abort' : 'not a translation fault';
  const details = [meaningOf(code, ESR.EC), meaningOf(code, ESR.WNR)];
  return [name ? `${name} at level ${status & 3}` : other, ...details].filter(Boolean).join(', ');
}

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

  untagged(va: Va): Va {
    return this.treeFor(va).ignoresTopByte ? signExtended(va, 56) : va;
  }

  addressFlaw(va: Va): Cause | undefined {
    if (this.off)
      return va < bit(48)
        ? undefined
        : cause('address-too-wide', `with the MMU off, ${hex(va)} is beyond the 48 physical bits`, []);
    const half = this.treeFor(va);
    if (half.vaAt(BigInt.asUintN(half.inputBits, va)) === va) return undefined;
    const tagged =
      !half.ignoresTopByte && half.vaAt(BigInt.asUintN(half.inputBits, va)) === signExtended(va, 56);
    const number = this.trees.indexOf(half);
    if (tagged) {
      const name = `tcr_el1.tbi${number}`;
      return cause(
        'bad-address',
        `${hex(va)} has a tag in its top byte, and TCR_EL1.TBI${number} is clear`,
        [name],
        set(name, 1n),
      );
    }
    const text = `${hex(va)} lies in neither half: with this TCR_EL1.T${number}SZ, bits 63:${half.inputBits} must all be ${number}`;
    return cause('bad-address', text, [half.sizeField]);
  }

  treeFor(va: Va): Half {
    return this.trees[va & HALF_SELECT ? 1 : 0];
  }

  treeAt(root: Pa): Half {
    const number =
      this.trees[1].root === (root & mask(47, 1)) && this.trees[0].root !== this.trees[1].root ? 1 : 0;
    return halfOf(number, root, this.tcr & ~(TCR.EPD0.mask | TCR.EPD1.mask), this.writeNeverExecute);
  }

  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    if (kind === 'fetch') return this.fetchDenials(translation);
    const causes: Cause[] = [];
    if (this.user && !allows(translation.rights, USER)) causes.push(withheld(this, translation, USER));
    if (kind === 'write' && !allows(translation.rights, WRITE))
      causes.push(withheld(this, translation, WRITE));
    return causes;
  }

  usage(): bigint {
    return 0n;
  }

  usageFault(leaf: EntryRead): Cause | undefined {
    if (isSet(leaf.value, AF)) return undefined;
    const text = `${entryAt(leaf)} has AF, the access flag, clear, and this CPU leaves setting it to software`;
    return cause('not-accessed', text, [leaf.pa], poke(leaf, leaf.value | AF.mask));
  }

  fault(causes: readonly Cause[], { kind, va }: AccessRequest, level?: Level): Fault {
    const name = faultNameOf(causes);
    const levelNumber = level ? 3 - level.height : 0;
    const code = BigInt(FAULT_NAMES.indexOf(name) * 4 + levelNumber);
    const exceptionClass = (kind === 'fetch' ? 0x20n : 0x24n) + (this.user ? 0n : 1n);
    const esr = setField(code | ESR.IL.mask | (kind === 'write' ? ESR.WNR.mask : 0n), ESR.EC, exceptionClass);
    const meaning = `level ${levelNumber}, ${kind} ${this.privilege()}`;
    return { name, code, meaning, causes, registers: { far_el1: va, esr_el1: esr } };
  }

  invalidation(va: Va): string {
    return `tlbi vaae1 ${hex(va)}`;
  }

  tags({ asid, global }: Translation): readonly string[] {
    return global ? [] : [`asid ${asid}`];
  }

  /** EL0 may execute a page that it cannot read: only UXN decides. */
  private fetchDenials(translation: Translation): Cause[] {
    const { rights } = translation;
    const needed = this.user ? USER_EXECUTE : KERNEL_EXECUTE;
    const causes = allows(rights, needed) ? [] : [withheld(this, translation, needed)];
    const userWritable = allows(rights, USER | WRITE);
    if (!this.user && userWritable) {
      const describe = (leaf: string) =>
        `${leaf} lets EL0 write the page (AP is 01), and EL1 never executes such a page`;
      causes.push(leafCause(this, translation, 'user-page', AP1.mask, describe));
    }
    if (this.writeNeverExecute && (this.user ? userWritable : allows(rights, WRITE))) {
      const describe = (leaf: string) =>
        `${leaf} makes the page writable, and SCTLR_EL1.WXN forbids executing such a page`;
      causes.push(leafCause(this, translation, 'not-executable', AP2.mask, describe, ['sctlr_el1.wxn']));
    }
    return causes;
  }
}

function faultNameOf([first]: readonly Cause[]): FaultName {
  switch (first?.reason) {
    case 'address-too-wide':
      return 'address-size-fault';
    case 'not-present':
    case 'malformed-entry':
    case 'bad-address':
    case 'walks-disabled':
      return 'translation-fault';
    case 'not-accessed':
      return 'access-flag-fault';
    default:
      return 'permission-fault';
  }
}
