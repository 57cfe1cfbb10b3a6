import { basename } from 'node:path';
import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { suggestion } from '../../core/suggest.ts';
import type { ElfFile, ElfSymbol } from './elf-file.ts';
import type { Program } from './program.ts';
import type { SourcePlace } from './source-place.ts';
import type { SourceText } from './source-text.ts';

export type { SourcePlace } from './source-place.ts';

export interface Linked {
  readonly file: ElfFile;
  /** The link address. */
  readonly va: bigint;
}

/** What the loaded ELF files say. Whether they fit the machine is the session's question. */
export class Symbols {
  #programs: readonly Program[] = [];

  get files(): readonly ElfFile[] {
    return this.#programs.map(({ file }) => file);
  }

  /** Those at which the files are linked, less the addresses that they are loaded at. */
  get offsets(): bigint[] {
    return [...new Set(this.files.flatMap(({ segments }) => segments.map(({ va, pa }) => va - pa)))];
  }

  /** It replaces an earlier reading of the same file. */
  add(program: Program): void {
    this.#programs = [...this.#programs.filter(({ file }) => file.path !== program.file.path), program];
  }

  addressOf(name: string): bigint | undefined {
    return this.addressesOf(name)[0];
  }

  requireAddress(name: string): bigint {
    const [address, ...others] = this.addressesOf(name);
    if (address === undefined) {
      const names = this.files.flatMap(({ symbols }) => symbols.map((symbol) => symbol.name));
      const hint = suggestion(name, names, "`symbols FILE` reads those of a kernel's ELF");
      throw new InputError(`there is no symbol ${name}`, hint);
    }
    if (others.length === 0) return address;
    const choices = [address, ...others.slice(0, 7)].map((each) => hex(each)).join(', ');
    throw new InputError(`${others.length + 1} symbols are named ${name}`, `give an address: ${choices}`);
  }

  /** An exact name beats the end of a path, as in `mm::init`, and a global symbol beats a static one. */
  private addressesOf(name: string): bigint[] {
    const all = this.files.flatMap(({ symbols }) => symbols);
    const exact = all.filter((symbol) => symbol.name === name || symbol.linkName === name);
    const found = [exact.filter(({ isGlobal }) => isGlobal), exact].find(({ length }) => length > 0);
    return [
      ...new Set((found ?? all.filter((symbol) => symbol.name.endsWith(`::${name}`))).map(({ va }) => va)),
    ];
  }

  /** The symbol that a link address lies in. */
  symbolAt(va: bigint, files = this.files): ElfSymbol | undefined {
    return this.#programs
      .filter(({ file }) => files.includes(file))
      .map((program) => program.symbolAt(va))
      .find(Boolean);
  }

  /** A higher-half kernel starts at its load address, which is turned into the link address. */
  linked(ip: bigint): Linked | undefined {
    return this.candidates(ip)[0];
  }

  /** Every file that has something at `ip`; user programs often share their addresses. */
  candidates(ip: bigint): Linked[] {
    return (['va', 'pa'] as const).flatMap((base) =>
      this.files.flatMap((file) => {
        const segment = file.segments.find((each) => ip >= each[base] && ip < each[base] + each.memorySize);
        if (!segment || (base === 'pa' && segment.pa === segment.va)) return [];
        return { file, va: ip - segment[base] + segment.va };
      }),
    );
  }

  /** Innermost first. An inlined call is a place of its own. */
  placesAt(ip: bigint): SourcePlace[] {
    const linked = this.linked(ip);
    return linked ? this.placesOf(linked) : [];
  }

  placesOf({ file, va }: Linked): SourcePlace[] {
    return this.#programs.find((program) => program.file === file)?.placesAt(va) ?? [];
  }

  /** The whole file of a place that has a line. */
  source({ file, line }: SourcePlace): SourceText | undefined {
    if (!file || !line) return undefined;
    const texts = this.#programs.flatMap((program) => program.source(file) ?? []);
    const text = texts.find((each) => 'problem' in each) ?? texts[0];
    return text && 'lines' in text && line > text.lines.length
      ? { problem: `${basename(file)} has no line ${line}, so it is not the file that was compiled` }
      : text;
  }

  sourceLine(place: SourcePlace): string | undefined {
    const text = this.source(place);
    return text && 'lines' in text ? text.lines[(place.line ?? 0) - 1] : undefined;
  }
}
