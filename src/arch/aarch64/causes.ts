import type { Pa, Va } from '../../core/address.ts';
import { type Cause, cause, poke, set } from '../../core/fault.ts';
import type { Field } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Translation } from '../../core/translation.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { entryAt, leafCause } from '../radix/causes.ts';
import type { Flaw } from '../radix/decoded.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { MAX_SIZE, MIN_SIZE, OUTPUT_BITS } from './registers.ts';

export const MMU_OFF: NoSpace = {
  kind: 'none',
  reason: 'the MMU is off (SCTLR_EL1.M is clear), so no tables are in force',
  hint: 'set ttbr0_el1, ttbr1_el1 and tcr_el1, then `set sctlr_el1.m 1`',
};

/** The change to TCR.IPS that brings `pa` within reach. */
function widenOutput(pa: Pa) {
  return set('tcr_el1.ips', BigInt(OUTPUT_BITS.findIndex((bits) => pa >> BigInt(bits) === 0n)));
}

export function beyondPhysicalSpace(va: Va): Cause {
  return cause('address-too-wide', `with the MMU off, ${hex(va)} is beyond the 48 physical bits`, []);
}

export function tagNotIgnored(va: Va, half: 0 | 1): Cause {
  const name = `tcr_el1.tbi${half}`;
  const text = `${hex(va)} has a tag in its top byte, and TCR_EL1.TBI${half} is clear`;
  return cause('bad-address', text, [name], set(name, 1n));
}

export function inNeitherHalf(va: Va, half: 0 | 1, inputBits: number): Cause {
  const text = `${hex(va)} lies in neither half: with this TCR_EL1.T${half}SZ, bits 63:${inputBits} must all be ${half}`;
  return cause('bad-address', text, [`tcr_el1.t${half}sz`]);
}

export function walksDisabled(half: 0 | 1): Cause {
  const name = `tcr_el1.epd${half}`;
  const text = `TCR_EL1.EPD${half} is set, which forbids walks from TTBR${half}`;
  return cause('walks-disabled', text, [name], set(name, 0n));
}

export function unsupportedSize(half: 0 | 1, size: number, nearest: number): Cause {
  const name = `tcr_el1.t${half}sz`;
  const text = `TCR_EL1.T${half}SZ is ${size}, outside the ${MIN_SIZE} to ${MAX_SIZE} that the CPU supports`;
  return cause('bad-address', text, [name], set(name, BigInt(nearest)));
}

export function rootTooWide(half: 0 | 1, root: Pa, outputBits: number): Cause {
  const text = `TTBR${half}_EL1 ${outputTooWide(root, outputBits).text}`;
  return cause('address-too-wide', text, [`ttbr${half}_el1`, 'tcr_el1.ips'], widenOutput(root));
}

export function outputTooWide(pa: Pa, outputBits: number): Flaw {
  const text = `points at ${hex(pa)}, beyond the ${outputBits} physical bits that TCR_EL1.IPS allows`;
  return { reason: 'address-too-wide', text, registers: ['tcr_el1.ips'], repair: () => [widenOutput(pa)] };
}

export function misplacedBlock(value: bigint, tableBit: Field, level: Level): Flaw {
  const why = level.below ? `${level.name} has no blocks with this granule` : 'a page needs it set';
  return {
    reason: 'malformed-entry',
    text: `has bit 1 clear, as a block does, but ${why}`,
    repair: value | tableBit.mask,
  };
}

export function accessFlagClear(leaf: EntryRead, accessFlag: Field): Cause {
  const text = `${entryAt(leaf)} has AF, the access flag, clear, and this CPU leaves setting it to software`;
  return cause('not-accessed', text, [leaf.pa], poke(leaf, leaf.value | accessFlag.mask));
}

export function executesUserWritable(paging: Paging, translation: Translation, userBit: Field): Cause {
  const describe = (leaf: string) =>
    `${leaf} lets EL0 write the page (AP is 01), and EL1 never executes such a page`;
  return leafCause(paging, translation, 'user-page', userBit.mask, describe);
}

export function wxnForbids(paging: Paging, translation: Translation, readOnlyBit: Field): Cause {
  const describe = (leaf: string) =>
    `${leaf} makes the page writable, and SCTLR_EL1.WXN forbids executing such a page`;
  return leafCause(paging, translation, 'not-executable', readOnlyBit.mask, describe, ['sctlr_el1.wxn']);
}
