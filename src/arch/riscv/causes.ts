import type { Pa } from '../../core/address.ts';
import { type Cause, cause, poke, set } from '../../core/fault.ts';
import type { Field } from '../../core/field.ts';
import { maskOf, namesOf } from '../../core/field.ts';
import { bitNames, hex, listed, longSize } from '../../core/format.ts';
import type { Translation } from '../../core/translation.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { entryAt, leafCause } from '../radix/causes.ts';
import type { Flaw } from '../radix/decoded.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import type { Xlen } from './registers.ts';

export function bareMode(xlen: Xlen, register: string): NoSpace {
  const hint = `\`set ${register}.ppn FRAME\` with the root's address ÷ 4096, and \`set ${register}.mode ${xlen === 32 ? 1 : 8}\``;
  return { kind: 'none', reason: `${register}.MODE is Bare, so no tables are in force`, hint, register };
}

export function reservedBits(value: bigint, reserved: bigint): Flaw {
  const text = `has reserved ${bitNames(value & reserved)} set`;
  return { reason: 'reserved-bit', text, repair: value & ~reserved };
}

export function memoryTypesOff(value: bigint, pbmt: Field, register: string): Flaw {
  return {
    reason: 'feature-off',
    text: `has a memory type in PBMT, which is reserved while Svpbmt is off (${register}.PBMTE is clear)`,
    registers: [`${register}.pbmte`],
    without: value & ~pbmt.mask,
    repair: () => [set(`${register}.pbmte`, 1n)],
  };
}

/** No register turns it on, and without N the entry would map another frame. */
export function napotOff(value: bigint, napotBit: Field): Flaw {
  return {
    reason: 'feature-off',
    text: 'has N (bit 63) set, which is reserved on a hart without Svnapot (`machine riscv64 svnapot=on` has it)',
    without: value & ~napotBit.mask,
    repair: () => [],
  };
}

export function reservedMemoryType(value: bigint, pbmt: Field): Flaw {
  return { reason: 'reserved-bit', text: 'has PBMT 3, which is reserved', repair: value & ~pbmt.mask };
}

export function reservedNapot(value: bigint, napotBit: Field, level: Level): Flaw {
  const text = level.below
    ? 'has N set, which only a leaf of the last level may'
    : 'has N set, but its frame number does not end in the bits 1000, which mean 64 KiB';
  return { reason: 'reserved-bit', text, repair: value & ~napotBit.mask };
}

export function writeWithoutRead(value: bigint, readBit: Field): Flaw {
  const text = 'has W set without R, which is reserved';
  return { reason: 'malformed-entry', text, repair: value | readBit.mask };
}

export function leafBitsInPointer(value: bigint, leafOnly: readonly Field[]): Flaw {
  const text = `points at a table but has ${listed(namesOf(value, leafOnly))} set, which only a leaf may`;
  return { reason: 'reserved-bit', text, repair: value & ~maskOf(leafOnly) };
}

export function pointerAtLastLevel(value: bigint, readBit: Field): Flaw {
  const text = 'has R, W and X clear, which makes it a pointer, but there is no level below it';
  return { reason: 'malformed-entry', text, repair: value | readBit.mask };
}

export function misalignedSuperpage(value: bigint, frame: Pa, stray: bigint, level: Level): Flaw {
  const size = longSize(level.span);
  const text = `maps a ${size} page at ${hex(frame)}, which is not ${size} aligned`;
  return { reason: 'misaligned-page', text, repair: value & ~stray };
}

export function executesUserPage(paging: Paging, translation: Translation, userBit: Field): Cause {
  const describe = (leaf: string) => `${leaf} has U set, and S-mode never executes a user page`;
  return leafCause(paging, translation, 'user-page', userBit.mask, describe);
}

export function unmarkedLeaf(leaf: EntryRead, reason: 'not-accessed' | 'not-dirty', lacking: bigint): Cause {
  const names = listed(namesOf(lacking, leaf.level.fields(leaf.value)));
  const text = `${entryAt(leaf)} has ${names} clear, and this hart leaves setting that to software`;
  return cause(reason, text, [leaf.pa], poke(leaf, leaf.value | lacking));
}

export function sumClear(register: 'mstatus' | 'vsstatus'): Cause {
  const text = `this is a user page, which S-mode may not touch while ${register === 'mstatus' ? 'sstatus' : register}.SUM is clear`;
  return cause('user-page', text, [`${register}.sum`], set(`${register}.sum`, 1n));
}
