// The way into the readers, which a start without symbols never loads.
import { InputError } from '../../core/input-error.ts';
import { slice, withBytes } from '../files/bytes.ts';
import { stampOf } from '../files/fingerprint.ts';
import { ELF_MAGIC } from '../images/elf-core.ts';
import { DebugInfo } from './dwarf/debug-info.ts';
import { ElfFile, type ElfSymbol } from './elf-file.ts';
import type { SourcePlace } from './source-place.ts';
import { readSource, type SourceText } from './source-text.ts';
import { SymbolIndex } from './symbol-index.ts';

const LARGEST_FILE = 2 ** 31 - 1;
const MOST_FLAWS = 3;

/** One ELF file, by link address. */
export class Program {
  #index: SymbolIndex | undefined;
  readonly #debugInfo: DebugInfo;
  readonly #sources = new Map<string, SourceText>();

  constructor(readonly file: ElfFile) {
    this.#debugInfo = new DebugInfo(file);
  }

  /** What it lacks, in words. */
  get shortfalls(): string[] {
    const { name, flaws, symbols } = this.file;
    if (flaws.size > 0) return [...flaws].slice(0, MOST_FLAWS).map((flaw) => `${name}: ${flaw}`);
    if (this.#debugInfo.isSplit)
      return [`${name} was built with -gsplit-dwarf, so its inlined calls are not known`];
    if (!this.#debugInfo.isEmpty) return [];
    return symbols.length === 0
      ? [`${name} is stripped, and has neither names nor lines; give the file from before \`strip\``]
      : [`${name} has names but no lines; build it with -g`];
  }

  symbolAt(va: bigint): ElfSymbol | undefined {
    this.#index ??= new SymbolIndex(this.file);
    return this.#index.at(va);
  }

  placesAt(va: bigint): SourcePlace[] {
    if (!this.file.codeSectionAt(va)) return [];
    const places = this.#debugInfo.placesAt(va);
    const outermost = places.at(-1);
    const symbol = outermost?.function ? undefined : this.symbolAt(va);
    if (!symbol || symbol.kind === 'object') return places;
    const { file, line } = outermost ?? {};
    return [...places.slice(0, -1), { function: symbol.name, file, line, inlined: false }];
  }

  /** Undefined if none of its places has that file. */
  source(path: string): SourceText | undefined {
    const named = this.#debugInfo.files.get(path);
    if (named && !this.#sources.has(path)) this.#sources.set(path, readSource(named, this.file));
    return this.#sources.get(path);
  }
}

/** Undefined if it is no ELF file. It is read whole, so that the next build cannot change it under us. */
export function readProgram(path: string, name: string): Program | undefined {
  return withBytes(path, name, (bytes) => {
    if (slice(bytes, 0, 4).toString('latin1') !== ELF_MAGIC) return undefined;
    if (bytes.size > LARGEST_FILE)
      throw new InputError(`${name} is too large for symbols: the limit is 2 GiB`);
    return new Program(new ElfFile(path, name, slice(bytes, 0, bytes.size), stampOf(path)?.modified ?? 0));
  });
}
