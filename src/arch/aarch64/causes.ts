import type { AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { type Cause, type Change, cause, poke, set } from '../../core/fault.ts';
import { type Field, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Translation } from '../../core/translation.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { entryAt, leafCause, pathOf } from '../radix/causes.ts';
import type { Flaw } from '../radix/decoded.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import type { Controls } from './controls.ts';
import type { Geometry } from './geometry.ts';
import { nameIn, type Regime } from './regime.ts';
import { OUTPUT_BITS, SCTLR } from './registers.ts';

export function mmuOff(regime: Regime): NoSpace {
  const control = nameIn(regime, 'sctlr', SCTLR.M);
  const roots = (regime.hasUser ? ['ttbr0', 'ttbr1'] : ['ttbr0']).map((name) => nameIn(regime, name));
  return {
    kind: 'none',
    register: nameIn(regime, 'sctlr'),
    reason: `the MMU is off (${control.toUpperCase()} is clear), so no tables are in force`,
    hint: `set ${roots.join(', ')} and ${nameIn(regime, 'tcr')}, then \`set ${control} 1\``,
  };
}

export function beyondPhysicalSpace(va: Va, physicalBits: number): Cause {
  return cause(
    'address-too-wide',
    `with the MMU off, ${hex(va)} is beyond the ${physicalBits} physical bits`,
    [],
  );
}

export function tagNotIgnored(va: Va, control: string): Cause {
  const text = `${hex(va)} has a tag in its top byte, and ${control.toUpperCase()} is clear`;
  return cause('bad-address', text, [control], set(control, 1n));
}

export function outOfRange(regime: Regime, va: Va, size: Field, half: 0 | 1, inputBits: number): Cause {
  const control = nameIn(regime, 'tcr', size);
  const where = regime.hasUser
    ? 'in neither half'
    : 'outside the one range that EL2 has while HCR_EL2.E2H is clear';
  const text = `${hex(va)} lies ${where}: with this ${control.toUpperCase()}, bits 63:${inputBits} must all be ${half}`;
  return cause('bad-address', text, [control]);
}

export function walksDisabled(control: string, half: 0 | 1): Cause {
  const text = `${control.toUpperCase()} is set, which forbids walks from TTBR${half}`;
  return cause('walks-disabled', text, [control], set(control, 0n));
}

export function userShutOut(control: string, half: 0 | 1): Cause {
  const text = `${control.toUpperCase()} is set, so EL0 faults on every address of the ${half ? 'high' : 'low'} half`;
  return cause('walks-disabled', text, [control], set(control, 0n));
}

export function unsupportedSize(
  { regime, features }: Controls,
  control: string,
  { size, minSize, maxSize, inputBits, granuleShift }: Geometry,
): Cause {
  if (size >= 12 && size < minSize && features.wideGranules.includes(granuleShift)) {
    const ds = nameIn(regime, 'tcr', regime.tcr.DS);
    const text = `${control.toUpperCase()} is ${size}, and below ${minSize} this granule needs FEAT_LPA2, which is off (${ds.toUpperCase()} is clear)`;
    return cause('bad-address', text, [control, ds], set(ds, 1n));
  }
  const unless =
    size >= 12 && size < minSize && granuleShift < 16 ? ' with this granule, as it lacks FEAT_LPA2' : '';
  const text = `${control.toUpperCase()} is ${size}, outside the ${minSize} to ${maxSize} that the CPU supports${unless}`;
  return cause('bad-address', text, [control], set(control, BigInt(64 - inputBits)));
}

/** `fitting` are the values of SL0 that would do. */
export function wrongStartingLevel(
  asked: number,
  fitting: readonly number[],
  { inputBits }: Geometry,
): Cause {
  const others = fitting.length > 0 ? `; ${fitting.join(' or ')} would` : '';
  const text = `VTCR_EL2.SL0 is ${asked}, which does not start the walk at a level that suits ${inputBits}-bit addresses with this granule${others}`;
  const changes = fitting.length === 1 ? fitting.map((value) => set('vtcr_el2.sl0', BigInt(value))) : [];
  return cause('bad-address', text, ['vtcr_el2.sl0', 'vtcr_el2.t0sz'], ...changes);
}

/** What keeps `pa` out of reach, and the change to TCR.IPS that brings it within, if the CPU has the bits. */
function outputLimit({ regime, features: { physicalBits = 52 } }: Controls, pa: Pa, outputBits: number) {
  const control = nameIn(regime, 'tcr', regime.tcr.IPS);
  const beyond = (bits: number, limit: string) =>
    `points at ${hex(pa)}, beyond the ${bits} physical bits that ${limit}`;
  if (pa >> BigInt(physicalBits))
    return { text: beyond(physicalBits, 'the CPU has'), registers: [], changes: [] };
  const changes: Change[] = [
    set(control, BigInt(OUTPUT_BITS.findIndex((bits) => pa >> BigInt(bits) === 0n))),
  ];
  return { text: beyond(outputBits, `${control.toUpperCase()} allows`), registers: [control], changes };
}

export function rootTooWide(controls: Controls, register: string, root: Pa, outputBits: number): Cause {
  const { text, registers, changes } = outputLimit(controls, root, outputBits);
  return cause('address-too-wide', `${register.toUpperCase()} ${text}`, [register, ...registers], ...changes);
}

export function outputTooWide(controls: Controls, pa: Pa, outputBits: number): Flaw {
  const { text, registers, changes } = outputLimit(controls, pa, outputBits);
  return { reason: 'address-too-wide', text, registers, repair: () => changes };
}

export function misplacedBlock(value: bigint, tableBit: Field, level: Level): Flaw {
  const why = level.below ? `${level.name} has no blocks with this granule` : 'a page needs it set';
  return {
    reason: 'malformed-entry',
    text: `has bit 1 clear, as a block does, but ${why}`,
    repair: value | tableBit.mask,
  };
}

/** Why the CPU does not set AF itself. */
export function leavesAccessFlag({ regime, features, tcr }: Controls): string {
  const control = nameIn(regime, 'tcr', regime.tcr.HA).toUpperCase();
  if (features.setsAccessFlag) return `${control} is clear`;
  return isSet(tcr, regime.tcr.HA)
    ? `it lacks the feature that ${control} asks for`
    : 'it lacks that feature';
}

export function accessFlagClear(controls: Controls, leaf: EntryRead, accessFlag: Field): Cause {
  const text = `${entryAt(leaf)} has AF, the access flag, clear, and the CPU does not set it, as ${leavesAccessFlag(controls)}`;
  return cause('not-accessed', text, [leaf.pa], poke(leaf, leaf.value | accessFlag.mask));
}

/** Why DBM has no effect. */
export function leavesDirtyState({ regime, features, setsAccessFlag }: Controls): string {
  if (!features.setsDirtyState) return 'the CPU lacks that feature';
  return `${nameIn(regime, 'tcr', setsAccessFlag ? regime.tcr.HD : regime.tcr.HA).toUpperCase()} is clear`;
}

export function dirtyStateOff(controls: Controls, leaf: EntryRead): Cause {
  const control = nameIn(controls.regime, 'tcr', controls.regime.tcr.HD);
  const text = `${entryAt(leaf)} has AP2 set, which forbids writing, and DBM, but the CPU does not manage dirty state, as ${leavesDirtyState(controls)}`;
  return cause('not-dirty', text, [leaf.pa, control], set(control, 1n));
}

export function executesUserWritable(
  paging: Paging,
  { level }: Regime,
  translation: Translation,
  userBit: Field,
): Cause {
  const describe = (leaf: string) =>
    `${leaf} lets EL0 write the page, and EL${level} never executes such a page`;
  return leafCause(paging, translation, 'user-page', userBit.mask, describe);
}

/** Flipping `writeBits` makes the page read-only. */
export function wxnForbids(
  paging: Paging,
  regime: Regime,
  translation: Translation,
  writeBits: bigint,
): Cause {
  const control = nameIn(regime, 'sctlr', SCTLR.WXN);
  const describe = (leaf: string) =>
    `${leaf} makes the page writable, and ${control.toUpperCase()} forbids executing such a page`;
  return leafCause(paging, translation, 'not-executable', writeBits, describe, [control]);
}

const LIFT_PAN = set('pan', 0n);

export function panForbids(
  paging: Paging,
  { level }: Regime,
  translation: Translation,
  userBit: Field,
): Cause {
  const describe = (leaf: string) =>
    `${leaf} makes it a user page, and with PSTATE.PAN set, EL${level} may not read or write one`;
  return {
    ...leafCause(paging, translation, 'user-page', userBit.mask, describe, ['pan']),
    waiver: LIFT_PAN,
  };
}

export function epanForbids(
  paging: Paging,
  regime: Regime,
  translation: Translation,
  noExecuteBit: Field,
): Cause {
  const control = nameIn(regime, 'sctlr', SCTLR.EPAN);
  const describe = (leaf: string) =>
    `${leaf} lets EL0 execute the page, and with PSTATE.PAN and ${control.toUpperCase()} set, EL${regime.level} may not read or write it`;
  const denial = leafCause(paging, translation, 'user-page', noExecuteBit.mask, describe, ['pan', control]);
  return { ...denial, waiver: LIFT_PAN };
}

function unaligned({ va, size }: AccessRequest, why: string, culprits: Cause['culprits']): Cause {
  return cause('misaligned-access', `${hex(va)} is not a multiple of ${size}, and ${why}`, culprits);
}

export function alignmentChecked(regime: Regime, request: AccessRequest): Cause {
  const control = nameIn(regime, 'sctlr', SCTLR.A);
  return unaligned(request, `${control.toUpperCase()} makes every unaligned access fault`, [control]);
}

export function unalignedWithMmuOff(regime: Regime, request: AccessRequest): Cause {
  const control = nameIn(regime, 'sctlr', SCTLR.M);
  const why = `with the MMU off (${control.toUpperCase()} is clear) all data is Device memory, which takes no unaligned access`;
  return unaligned(request, why, [control]);
}

export function unalignedInDevice(
  paging: Paging,
  regime: Regime,
  translation: Translation,
  request: AccessRequest,
  type: string,
): Cause {
  const leaf = pathOf(paging, translation).at(-1);
  const mair = nameIn(regime, 'mair');
  const why = `${leaf ? entryAt(leaf) : 'the TLB entry'} selects ${type} in ${mair.toUpperCase()}, and Device memory takes no unaligned access`;
  return unaligned(request, why, leaf ? [leaf.pa, mair] : [mair]);
}
