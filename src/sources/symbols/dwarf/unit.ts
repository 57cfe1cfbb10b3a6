// One unit of .debug_info: DWARF 5, section 7.5.
import { type Cursor, Damaged, stringAt } from '../cursor.ts';
import type { ElfFile } from '../elf-file.ts';
import { Abbreviations } from './abbreviations.ts';
import { type Encoding, numberOf, readOpening, readValue, textOf, type Value } from './forms.ts';

export const AT = {
  name: 0x03,
  stmtList: 0x10,
  lowPc: 0x11,
  highPc: 0x12,
  compDir: 0x1b,
  abstractOrigin: 0x31,
  specification: 0x47,
  ranges: 0x55,
  callFile: 0x58,
  callLine: 0x59,
  linkageName: 0x6e,
  strOffsetsBase: 0x72,
  addrBase: 0x73,
  rnglistsBase: 0x74,
  dwoName: 0x76,
  mipsLinkageName: 0x2007,
  gnuDwoName: 0x2130,
} as const;

const [UT_TYPE, UT_SKELETON, UT_SPLIT_COMPILE, UT_SPLIT_TYPE] = [2, 4, 5, 6];

export interface Entry {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly values: ReadonlyMap<number, Value | undefined>;
}

export class Unit implements Encoding {
  readonly offset: number;
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: number;
  readonly root: Entry;
  readonly #body: Cursor;
  readonly #abbreviations: Abbreviations;

  /** Moves `section` past it. */
  constructor(
    readonly file: ElfFile,
    section: Cursor,
  ) {
    this.offset = section.at;
    const { body, version, offsetSize } = readOpening(section);
    const [type, addressSize] = version >= 5 ? [body.byte(), body.byte()] : [];
    this.#abbreviations = new Abbreviations(this.cursorIn('.debug_abbrev', body.number(offsetSize)));
    this.version = version;
    this.offsetSize = offsetSize;
    this.addressSize = addressSize ?? body.byte();
    if (type === UT_SKELETON || type === UT_SPLIT_COMPILE) body.skip(8);
    if (type === UT_TYPE || type === UT_SPLIT_TYPE) body.skip(8 + offsetSize);
    const root = this.readEntry(body);
    if (!root) throw new Damaged('a unit is empty');
    this.root = root;
    this.#body = body;
  }

  get end(): number {
    return this.#body.bytes.length;
  }

  cursorIn(section: string, at: number): Cursor {
    return this.file.cursor(this.file.bytesOf(section), at);
  }

  /** All below the root, in order. The root's children have depth 0. */
  *entries(): Generator<readonly [Entry, depth: number]> {
    const cursor = this.file.cursor(this.#body.bytes, this.#body.at);
    for (let depth = this.root.hasChildren ? 0 : -1; depth >= 0; ) {
      const entry = this.readEntry(cursor);
      if (entry) yield [entry, depth];
      depth += entry ? Number(entry.hasChildren) : -1;
      if (depth === 0 && cursor.isAtEnd) return;
    }
  }

  /** By its offset in the section. */
  entryAt(offset: number): Entry | undefined {
    return this.readEntry(this.file.cursor(this.#body.bytes, offset));
  }

  text(value: Value | undefined): string | undefined {
    if (value?.kind !== 'string-index') return textOf(this.file, value);
    const at = this.base(AT.strOffsetsBase) + value.number * this.offsetSize;
    const offset = this.cursorIn('.debug_str_offsets', at).number(this.offsetSize);
    return stringAt(this.file.bytesOf('.debug_str'), offset);
  }

  address(value: Value | undefined): bigint | undefined {
    if (value?.kind === 'address') return value.address;
    return value?.kind === 'address-index' ? this.indexedAddress(value.number) : undefined;
  }

  indexedAddress(index: number): bigint {
    return this.cursorIn('.debug_addr', this.base(AT.addrBase) + index * this.addressSize).word(
      this.addressSize,
    );
  }

  /** Where this unit's part of a table starts. */
  base(attribute: number): number {
    const base = numberOf(this.root.values.get(attribute));
    if (base === undefined) throw new Damaged('an index has no table');
    return base;
  }

  private readEntry(cursor: Cursor): Entry | undefined {
    const code = cursor.uleb();
    if (code === 0) return undefined;
    const { tag, hasChildren, attributes } = this.#abbreviations.get(code);
    const values = new Map<number, Value | undefined>();
    for (const { name, form, constant } of attributes)
      values.set(
        name,
        constant === undefined ? readValue(cursor, form, this) : { kind: 'constant', number: constant },
      );
    return { tag, hasChildren, values };
  }
}
