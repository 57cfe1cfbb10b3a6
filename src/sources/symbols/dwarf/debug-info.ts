// From an address to its lines. A unit is read when an address first falls in it.

import type { Range } from '../../../core/address.ts';
import type { ElfFile } from '../elf-file.ts';
import type { SourcePlace } from '../source-place.ts';
import { lastAtOrBefore, SpanIndex } from '../spans.ts';
import { numberOf } from './forms.ts';
import { type NamedFile, readLineHeader } from './line-header.ts';
import { readSequences, type Sequence } from './line-program.ts';
import { spansOf } from './ranges.ts';
import { nameOf, readScopes, type Scope, type ScopeSpan } from './scopes.ts';
import { AT, Unit } from './unit.ts';

interface Detail {
  readonly files: readonly (NamedFile | undefined)[];
  readonly sequences: readonly Sequence[];
  readonly lines: SpanIndex<Sequence>;
  readonly scopes: SpanIndex<ScopeSpan>;
}

/** A linker leaves what it has discarded at address 0, on top of any real code there. */
function real<Item extends Range>(items: readonly Item[]): Item | undefined {
  return items.length > 1 && items[0]?.start === 0n ? undefined : items[0];
}

export class DebugInfo {
  /** The source files of the units that have been read, by path. */
  readonly files = new Map<string, NamedFile>();
  readonly #units: Unit[] = [];
  readonly #coverage: SpanIndex<Range & { unit: Unit }>;
  readonly #details = new Map<Unit, Detail | undefined>();

  constructor(private readonly file: ElfFile) {
    const section = file.cursor(file.bytesOf('.debug_info'));
    for (let before = -1; !section.isAtEnd && section.at > before; ) {
      before = section.at;
      const unit = this.tolerating(() => new Unit(file, section));
      if (unit) this.#units.push(unit);
      // Only a length that was plausible has led to the next unit.
      else if (section.at <= before + 12) break;
    }
    this.#coverage = new SpanIndex(
      this.#units.flatMap((unit) => this.coverageOf(unit).map(({ start, end }) => ({ start, end, unit }))),
    );
  }

  get isEmpty(): boolean {
    return this.#units.length === 0;
  }

  /** Its functions are in .dwo files. */
  get isSplit(): boolean {
    return this.#units.some(({ root }) => root.values.has(AT.dwoName) || root.values.has(AT.gnuDwoName));
  }

  placesAt(va: bigint): SourcePlace[] {
    const unit = real(this.#coverage.holding(va))?.unit;
    const detail = unit && this.detailOf(unit);
    if (!detail) return [];
    const rows = real(detail.lines.holding(va))?.rows ?? [];
    const row = rows[lastAtOrBefore(rows, va)];
    const holding = detail.scopes.holding(va);
    const outermost = real(holding.filter(({ scope }) => !scope.caller))?.scope;
    const chains = holding.map(({ scope }) => scope).sort((a, b) => b.depth - a.depth);
    const chain = chainOf(chains.find((scope) => chainOf(scope).at(-1) === outermost));
    const position = (file: number | undefined, line = 0) => {
      const path = detail.files[file ?? -1]?.path;
      return { file: path, line: path && line > 0 && line < 2 ** 31 ? line : undefined };
    };
    if (chain.length === 0)
      return row ? [{ function: undefined, ...position(row.file, row.line), inlined: false }] : [];
    return chain.map((scope, index) => {
      const call = chain[index - 1]?.entry.values;
      return {
        function: this.tolerating(() => nameOf(this.#units, unit, scope)),
        ...(call
          ? position(numberOf(call.get(AT.callFile)), numberOf(call.get(AT.callLine)))
          : position(row?.file, row?.line)),
        inlined: scope.caller !== undefined,
      };
    });
  }

  /** An assembler's unit may not say what it covers, and then its line table does. */
  private coverageOf(unit: Unit): readonly Range[] {
    const stated = this.tolerating(() => spansOf(unit, unit.root)) ?? [];
    return stated.length > 0 ? this.inCode(stated) : (this.detailOf(unit)?.sequences ?? []);
  }

  private detailOf(unit: Unit): Detail | undefined {
    if (!this.#details.has(unit))
      this.#details.set(
        unit,
        this.tolerating(() => this.readDetail(unit)),
      );
    return this.#details.get(unit);
  }

  private readDetail(unit: Unit): Detail | undefined {
    const offset = numberOf(unit.root.values.get(AT.stmtList));
    if (offset === undefined) return undefined;
    const header = readLineHeader(unit, offset);
    const sequences = this.inCode(readSequences(header));
    const scopes = new SpanIndex(sequences.length > 0 ? this.inCode(readScopes(unit)) : []);
    for (const file of header.files)
      if (file && !this.files.get(file.path)?.md5) this.files.set(file.path, file);
    return { files: header.files, sequences, lines: new SpanIndex(sequences), scopes };
  }

  private inCode<Item extends Range>(spans: readonly Item[]): Item[] {
    return spans.filter(({ start, end }) => start < end && this.file.codeSectionAt(start));
  }

  private tolerating<Result>(read: () => Result): Result | undefined {
    return this.file.tolerating('debugging information', read);
  }
}

function chainOf(innermost: Scope | undefined): Scope[] {
  const chain: Scope[] = [];
  for (let scope = innermost; scope; scope = scope.caller) chain.push(scope);
  return chain;
}
