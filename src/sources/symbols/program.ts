// The way into the readers, which a start without symbols never loads.
import { InputError } from '../../core/input-error.ts';
import { openBytes, slice } from '../files/bytes.ts';
import { stampOf } from '../files/fingerprint.ts';
import { ELF_MAGIC } from '../images/elf-core.ts';
import { ElfFile, type ElfSymbol } from './elf-file.ts';
import type { SourcePlace } from './source-place.ts';
import { SymbolIndex } from './symbol-index.ts';

const LARGEST_FILE = 2 ** 31 - 1;

/** One ELF file, by link address. */
export class Program {
  #index: SymbolIndex | undefined;

  constructor(readonly file: ElfFile) {}

  symbolAt(va: bigint): ElfSymbol | undefined {
    this.#index ??= new SymbolIndex(this.file);
    return this.#index.at(va);
  }

  placesAt(va: bigint): SourcePlace[] {
    const symbol = this.symbolAt(va);
    return symbol ? [{ function: symbol.name, file: undefined, line: undefined, inlined: false }] : [];
  }
}

/** Undefined if it is no ELF file. It is read whole, so that the next build cannot change it under us. */
export function readProgram(path: string, name: string): Program | undefined {
  const bytes = openBytes(path, name);
  try {
    if (slice(bytes, 0, 4).toString('latin1') !== ELF_MAGIC) return undefined;
    if (bytes.size > LARGEST_FILE)
      throw new InputError(`${name} is too large for symbols: the limit is 2 GiB`);
    return new Program(new ElfFile(path, name, slice(bytes, 0, bytes.size), stampOf(path)?.modified ?? 0));
  } finally {
    bytes.close();
  }
}
