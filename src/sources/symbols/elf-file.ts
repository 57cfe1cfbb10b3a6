// A linked program, as the System V ABI's chapters 4 and 5 lay it out.
import { InputError } from '../../core/input-error.ts';
import { zlib } from '../files/builtins.ts';
import { Cursor, Damaged, stringAt } from './cursor.ts';
import { readableName } from './names/readable-name.ts';

export interface Section {
  readonly name: string;
  readonly va: bigint;
  readonly size: bigint;
  /** `sh_flags`: 1 writable, 2 allocated, 4 executable. */
  readonly flags: number;
  readonly type: number;
  readonly offset: number;
  readonly link: number;
}

export interface LoadSegment {
  readonly va: bigint;
  readonly pa: bigint;
  readonly fileSize: bigint;
  readonly memorySize: bigint;
  /** `p_flags`: 1 executable, 2 writable, 4 readable. */
  readonly flags: number;
  readonly offset: number;
}

export interface ElfSymbol {
  /** As people read it. */
  readonly name: string;
  /** As the linker has it. */
  readonly linkName: string;
  readonly va: bigint;
  readonly size: bigint;
  readonly kind: 'function' | 'object' | 'other';
  readonly isGlobal: boolean;
  /** Undefined for a constant, such as one of the linker script's. */
  readonly section: Section | undefined;
}

const [ET_REL, ET_CORE] = [1, 4];
const EM_ARM = 40;
const PT_LOAD = 1;
const [SHT_SYMTAB, SHT_NOBITS, SHT_DYNSYM] = [2, 8, 11];
const [SHF_EXECINSTR, SHF_COMPRESSED] = [4, 0x800];
const ELFCOMPRESS_ZLIB = 1;
const KINDS = ['other', 'object', 'function'] as const;
/** The assembler's own labels, and the marks between code and data. */
const NO_NAME = /^(?:$|\.L|\$[adtx](?:$|\.|rv))/;
const LARGEST_SECTION = 2 ** 30;

export class ElfFile {
  readonly machine: number;
  readonly is64: boolean;
  readonly isLittle: boolean;
  readonly sections: readonly Section[];
  readonly segments: readonly LoadSegment[];
  readonly symbols: readonly ElfSymbol[];
  /** What could not be read so far, each as a clause. */
  readonly flaws = new Set<string>();
  readonly #content: Buffer;
  readonly #unpacked = new Map<string, Buffer | undefined>();

  constructor(
    readonly path: string,
    /** For messages. */
    readonly name: string,
    content: Buffer,
    /** In milliseconds. */
    readonly modified: number,
  ) {
    this.#content = content;
    this.is64 = content[4] === 2;
    this.isLittle = content[5] !== 2;
    if (content.length < (this.is64 ? 64 : 52))
      throw new InputError(`${name} is truncated: it ends inside its ELF header`, 'build or copy it again');
    const header = this.cursor(content, 16);
    const type = header.number(2);
    if (type === ET_CORE) throw new InputError(`${name} is a core, which has no symbols`, '`load` opens it');
    if (type === ET_REL)
      throw new InputError(`${name} is an object file, which has no addresses yet`, 'give the linked kernel');
    this.machine = header.number(2);
    header.skip(4 + this.wordSize);
    const [segmentsAt, sectionsAt] = [header.number(this.wordSize), header.number(this.wordSize)];
    header.skip(8);
    const segmentCount = header.number(2);
    header.skip(2);
    const [sectionCount, namesIndex] = [header.number(2), header.number(2)];
    this.segments =
      this.tolerating('program headers', () => this.readSegments(segmentsAt, segmentCount)) ?? [];
    this.sections =
      this.tolerating('section headers', () => this.readSections(sectionsAt, sectionCount, namesIndex)) ?? [];
    this.symbols = this.tolerating('symbol table', () => this.readSymbols()) ?? [];
  }

  get wordSize(): 4 | 8 {
    return this.is64 ? 8 : 4;
  }

  cursor(bytes: Buffer | undefined, at = 0): Cursor {
    return new Cursor(bytes ?? Buffer.alloc(0), at, this.isLittle);
  }

  /** Damage costs only the part that has it, and is kept in `flaws`. */
  tolerating<Result>(part: string, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      this.flaws.add(`its ${part} cannot be read: ${error.message}`);
      return undefined;
    }
  }

  bytesOf(sectionName: string): Buffer | undefined {
    if (!this.#unpacked.has(sectionName)) {
      const names = [sectionName, sectionName.replace(/^\.debug/, '.zdebug')];
      const section = this.sections.find(({ name, type }) => names.includes(name) && type !== SHT_NOBITS);
      this.#unpacked.set(sectionName, section && this.tolerating(sectionName, () => this.unpack(section)));
    }
    return this.#unpacked.get(sectionName);
  }

  codeSectionAt(va: bigint): Section | undefined {
    return this.sections.find(
      (each) => each.flags & SHF_EXECINSTR && va >= each.va && va < each.va + each.size,
    );
  }

  /** What the file puts at a link address: up to `length` bytes, and fewer where its segment ends. */
  bytesAt(va: bigint, length: number): Buffer | undefined {
    const segment = this.segments.find((each) => va >= each.va && va < each.va + each.fileSize);
    if (!segment) return undefined;
    const start = segment.offset + Number(va - segment.va);
    return this.#content.subarray(start, Math.min(start + length, segment.offset + Number(segment.fileSize)));
  }

  private stored({ offset, size }: Pick<Section, 'offset' | 'size'>): Buffer {
    const end = offset + Number(size);
    if (end > this.#content.length) throw new Damaged('the file ends too early');
    return this.#content.subarray(offset, end);
  }

  private unpack(section: Section): Buffer {
    const bytes = this.stored(section);
    const isOldStyle = section.name.startsWith('.zdebug');
    if (!isOldStyle && !(section.flags & SHF_COMPRESSED)) return bytes;
    if (!isOldStyle && this.cursor(bytes).number(4) !== ELFCOMPRESS_ZLIB)
      throw new Damaged('it is compressed, and not with zlib; link with --compress-debug-sections=zlib');
    try {
      const stream = bytes.subarray(this.is64 && !isOldStyle ? 24 : 12);
      return zlib().inflateSync(stream, { maxOutputLength: LARGEST_SECTION });
    } catch {
      throw new Damaged('it does not unpack');
    }
  }

  private readSegments(at: number, count: number): LoadSegment[] {
    const table = this.cursor(this.#content, at);
    const word = () => table.word(this.wordSize);
    return Array.from({ length: count }).flatMap(() => {
      const type = table.number(4);
      const wideFlags = this.is64 ? table.number(4) : undefined;
      const [offset, va, pa, fileSize, memorySize] = [Number(word()), word(), word(), word(), word()];
      const flags = wideFlags ?? table.number(4);
      table.skip(this.wordSize);
      return type === PT_LOAD ? { va, pa, fileSize, memorySize, flags, offset } : [];
    });
  }

  private readSections(at: number, count: number, namesIndex: number): Section[] {
    const table = this.cursor(this.#content, at);
    const word = () => table.word(this.wordSize);
    const headers = Array.from({ length: count }, () => {
      const [nameAt, type, flags] = [table.number(4), table.number(4), Number(word() & 0xffffffffn)];
      const [va, offset, size, link] = [word(), Number(word()), word(), table.number(4)];
      table.skip(4 + 2 * this.wordSize);
      return { nameAt, type, flags, va, offset, size, link };
    });
    const names = headers[namesIndex] && this.stored(headers[namesIndex]);
    return headers.map(({ nameAt, ...rest }) => ({ name: stringAt(names, nameAt) ?? '', ...rest }));
  }

  private readSymbols(): ElfSymbol[] {
    const ofType = (wanted: number) => this.sections.find(({ type }) => type === wanted);
    const section = ofType(SHT_SYMTAB) ?? ofType(SHT_DYNSYM);
    if (!section) return [];
    const namesSection = this.sections[section.link];
    if (!namesSection) throw new Damaged('it has no names');
    const names = this.stored(namesSection);
    const symbols: ElfSymbol[] = [];
    for (const table = this.cursor(this.stored(section)); !table.isAtEnd; ) {
      const linkName = stringAt(names, table.number(4)) ?? '';
      const narrow = this.is64 ? undefined : ([table.word(4), table.word(4)] as const);
      const [info, , index] = [table.byte(), table.byte(), table.number(2)];
      const [value, size] = narrow ?? [table.word(8), table.word(8)];
      const kind = KINDS[info & 15];
      if (!kind || index === 0 || NO_NAME.test(linkName)) continue;
      // Bit 0 marks a Thumb function.
      const va = kind === 'function' && this.machine === EM_ARM ? value & ~1n : value;
      const isGlobal = info >> 4 !== 0;
      symbols.push({
        name: readableName(linkName),
        linkName,
        va,
        size,
        kind,
        isGlobal,
        section: this.sections[index],
      });
    }
    return symbols;
  }
}
