// How a value is stored: DWARF 5, section 7.5.6.
import { type Cursor, Damaged, stringAt } from '../cursor.ts';
import type { ElfFile } from '../elf-file.ts';

/** What a unit's header says of the sizes in it. */
export interface Encoding {
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: number;
}

type NumberKind =
  | 'constant'
  | 'address-index'
  | 'string-index'
  | 'list-index'
  | 'unit-reference'
  | 'reference'
  | '.debug_str'
  | '.debug_line_str';

export type Value =
  | { readonly kind: NumberKind; readonly number: number }
  | { readonly kind: 'address'; readonly address: bigint }
  | { readonly kind: 'string'; readonly text: string }
  | { readonly kind: 'digest'; readonly hex: string };

export const IMPLICIT_CONST = 0x21;
const [ADDR, STRING, SDATA, REF_ADDR, INDIRECT, FLAG_PRESENT, DATA16] = [
  0x01, 0x08, 0x0d, 0x10, 0x16, 0x19, 0x1e,
];

type Width = number | 'leb' | 'offset';

/** The forms that are one number. It is the length of a `block`; an `elsewhere` points into another file. */
const NUMBERS: Readonly<Record<number, readonly [NumberKind | 'block' | 'elsewhere', Width]>> = {
  3: ['block', 2],
  4: ['block', 4],
  5: ['constant', 2],
  6: ['constant', 4],
  7: ['constant', 8],
  9: ['block', 'leb'],
  10: ['block', 1],
  11: ['constant', 1],
  12: ['constant', 1],
  14: ['.debug_str', 'offset'],
  15: ['constant', 'leb'],
  17: ['unit-reference', 1],
  18: ['unit-reference', 2],
  19: ['unit-reference', 4],
  20: ['unit-reference', 8],
  21: ['unit-reference', 'leb'],
  23: ['constant', 'offset'],
  24: ['block', 'leb'],
  26: ['string-index', 'leb'],
  27: ['address-index', 'leb'],
  28: ['elsewhere', 4],
  29: ['elsewhere', 'offset'],
  31: ['.debug_line_str', 'offset'],
  32: ['elsewhere', 8],
  34: ['list-index', 'leb'],
  35: ['list-index', 'leb'],
  36: ['elsewhere', 8],
  37: ['string-index', 1],
  38: ['string-index', 2],
  39: ['string-index', 3],
  40: ['string-index', 4],
  41: ['address-index', 1],
  42: ['address-index', 2],
  43: ['address-index', 3],
  44: ['address-index', 4],
  // GNU's addr_index, str_index, ref_alt and strp_alt.
  7937: ['elsewhere', 'leb'],
  7938: ['elsewhere', 'leb'],
  7968: ['elsewhere', 'offset'],
  7969: ['elsewhere', 'offset'],
};

/** Undefined for a value that is only skipped. */
export function readValue(cursor: Cursor, given: number, encoding: Encoding): Value | undefined {
  const { version, addressSize, offsetSize } = encoding;
  const form = given === INDIRECT ? cursor.uleb() : given;
  switch (form) {
    case ADDR:
      return { kind: 'address', address: cursor.word(addressSize) };
    case STRING:
      return { kind: 'string', text: cursor.string() };
    case SDATA:
      return { kind: 'constant', number: cursor.sleb() };
    case REF_ADDR:
      return { kind: 'reference', number: cursor.number(version === 2 ? addressSize : offsetSize) };
    case FLAG_PRESENT:
      return undefined;
    case DATA16:
      return { kind: 'digest', hex: cursor.bytes.toString('hex', cursor.skip(16), cursor.at) };
  }
  const [kind, width] = NUMBERS[form] ?? [];
  if (!kind || !width) throw new Damaged(`it has an unknown form, ${form}`);
  const number = width === 'leb' ? cursor.uleb() : cursor.number(width === 'offset' ? offsetSize : width);
  if (kind === 'block') cursor.skip(number);
  return kind === 'block' || kind === 'elsewhere' ? undefined : { kind, number };
}

export function numberOf(value: Value | undefined): number | undefined {
  return value && 'number' in value ? value.number : undefined;
}

/** A string that needs no unit to be found. */
export function textOf(file: ElfFile, value: Value | undefined): string | undefined {
  if (value?.kind === 'string') return value.text;
  const isInTable = value?.kind === '.debug_str' || value?.kind === '.debug_line_str';
  return isInTable ? stringAt(file.bytesOf(value.kind), value.number) : undefined;
}

/** The length and version that open a unit, or a line table. Moves `section` past it. */
export function readOpening(section: Cursor): { body: Cursor; version: number; offsetSize: number } {
  const length = section.number(4);
  const offsetSize = length === 0xffffffff ? 8 : 4;
  const body = section.part(offsetSize === 8 ? section.number(8) : length);
  const version = body.number(2);
  if (version < 2 || version > 5) throw new Damaged(`it claims to be DWARF ${version}, and 2 to 5 are read`);
  return { body, version, offsetSize };
}
