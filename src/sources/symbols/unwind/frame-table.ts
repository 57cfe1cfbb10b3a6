// The entries of `.debug_frame` (DWARF 5, section 6.4.1) and `.eh_frame` (LSB Core, "Exception Frames").
import { compareAddresses, firstEndingAfter, type Range, type Va } from '../../../core/address.ts';
import { type Cursor, Damaged } from '../cursor.ts';
import type { ElfFile } from '../elf-file.ts';
import { type Cie, type FrameRule, ruleAt } from './frame-rules.ts';

interface Fde extends Range {
  readonly cie: Cie;
  readonly instructions: Cursor;
}

/** The low half of a `DW_EH_PE_` byte gives the size and the sign, and the high half the base. */
const POINTER = { sizes: [0, 0, 2, 4, 8], leb: 1, signed: 8, base: 0x70, pcRelative: 0x10 };
const LONG_FORMAT = 0xffffffff;

class FrameSection {
  readonly #cies = new Map<number, Cie & { encoding: number; hasData: boolean }>();
  readonly #isEh: boolean;
  readonly #va: Va;

  constructor(
    private readonly file: ElfFile,
    private readonly name: string,
  ) {
    this.#isEh = name === '.eh_frame';
    this.#va = file.sections.find((section) => section.name === name)?.va ?? 0n;
  }

  /** Those before any damage, ascending. */
  entries(): Fde[] {
    const found: Fde[] = [];
    this.file.tolerating(this.name, () => {
      for (const all = this.file.cursor(this.file.bytesOf(this.name)); !all.isAtEnd; ) {
        const { body, cieAt } = this.open(all);
        if (cieAt !== undefined) found.push(this.fde(body, cieAt));
      }
    });
    // The linker leaves the entries of discarded functions at 0 or -1.
    const isLive = ({ start, end }: Fde) => start < end && this.file.bytesAt(end - 1n, 1) !== undefined;
    return found.filter(isLive).sort((a, b) => compareAddresses(a.start, b.start));
  }

  /** `cieAt` is undefined for a CIE, and for padding. */
  private open(all: Cursor): { body: Cursor; cieAt?: number | undefined } {
    const length = all.number(4);
    const body = all.part(length === LONG_FORMAT ? all.number(8) : length);
    if (body.isAtEnd) return { body };
    const [at, size] = [body.at, length === LONG_FORMAT && !this.#isEh ? 8 : 4];
    const id = body.word(size);
    if (this.#isEh) return { body, cieAt: id === 0n ? undefined : at - Number(id) };
    return { body, cieAt: BigInt.asIntN(size * 8, id) === -1n ? undefined : Number(id) };
  }

  private fde(body: Cursor, cieAt: number): Fde {
    const cie = this.#cies.get(cieAt) ?? this.cie(cieAt);
    this.#cies.set(cieAt, cie);
    const start = this.pointer(body, cie.encoding);
    const end = start + this.pointer(body, cie.encoding & 15);
    if (cie.hasData) body.skip(body.uleb());
    return { start, end, cie, instructions: body };
  }

  private cie(at: number) {
    const { body, cieAt } = this.open(this.file.cursor(this.file.bytesOf(this.name), at));
    if (cieAt !== undefined) throw new Damaged('an entry has no CIE');
    const [version, augmentation] = [body.byte(), body.string()];
    if (version >= 4) body.skip(2);
    const [codeFactor, dataFactor] = [body.uleb(), body.sleb()];
    const returnColumn = version === 1 ? body.byte() : body.uleb();
    const hasData = augmentation.startsWith('z');
    const data = body.part(hasData ? body.uleb() : 0);
    let encoding = 0;
    for (const letter of hasData ? augmentation : '') {
      if (letter === 'R') encoding = data.byte();
      else if (letter === 'P') this.pointer(data, data.byte());
      else if (letter === 'L') data.byte();
    }
    return {
      codeFactor,
      dataFactor,
      returnColumn,
      isTrapEntry: augmentation.includes('S'),
      instructions: body,
      encoding,
      hasData,
      address: (cursor: Cursor) => this.pointer(cursor, encoding),
    };
  }

  private pointer(cursor: Cursor, encoding: number): bigint {
    const { wordSize } = this.file;
    const base = (encoding & POINTER.base) === POINTER.pcRelative ? this.#va + BigInt(cursor.at) : 0n;
    const [isSigned, size] = [encoding & POINTER.signed, POINTER.sizes[encoding & 7] || wordSize];
    const isLeb = (encoding & 7) === POINTER.leb;
    const raw = isLeb ? BigInt(isSigned ? cursor.sleb() : cursor.uleb()) : cursor.word(size);
    return BigInt.asUintN(wordSize * 8, base + (isSigned ? BigInt.asIntN(size * 8, raw) : raw));
  }
}

class FrameTable {
  readonly #sections: readonly (readonly Fde[])[];
  readonly #rules = new Map<Va, FrameRule | undefined>();

  constructor(private readonly file: ElfFile) {
    this.#sections = ['.debug_frame', '.eh_frame'].map((name) => new FrameSection(file, name).entries());
  }

  ruleAt(va: Va): FrameRule | undefined {
    if (!this.#rules.has(va)) {
      const fde = this.#sections
        .map((entries) => entries[firstEndingAfter(entries, va)])
        .find((entry) => entry && entry.start <= va && va < entry.end);
      const run = () => fde && ruleAt(fde.cie, fde.instructions, va - fde.start, fde.start);
      this.#rules.set(va, this.file.tolerating('unwind tables', run));
    }
    return this.#rules.get(va);
  }
}

const TABLES = new WeakMap<ElfFile, FrameTable>();

/** How to find the caller at a link address, if the file says. */
export function frameRuleAt(file: ElfFile, va: Va): FrameRule | undefined {
  const table = TABLES.get(file) ?? new FrameTable(file);
  TABLES.set(file, table);
  return table.ruleAt(va);
}
