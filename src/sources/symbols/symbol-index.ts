import { compareAddresses, type Range } from '../../core/address.ts';
import type { ElfFile, ElfSymbol } from './elf-file.ts';
import { SpanIndex } from './spans.ts';

const [SHF_ALLOC, SHF_EXECINSTR] = [2, 4];

/** Of several at one address, a typed one is the best name, and then a global one. */
const merit = ({ kind, isGlobal }: ElfSymbol) => (kind === 'other' ? 0 : 2) + Number(isGlobal);

/** A file's symbols by address. */
export class SymbolIndex {
  readonly #sized: SpanIndex<Range & { symbol: ElfSymbol }>;
  readonly #labels: SpanIndex<Range & { symbol: ElfSymbol }>;

  constructor({ symbols }: ElfFile) {
    const sorted = symbols
      .filter(({ section }) => section && section.flags & SHF_ALLOC)
      .sort((a, b) => compareAddresses(a.va, b.va) || merit(a) - merit(b));
    this.#sized = new SpanIndex(
      sorted.flatMap((symbol) =>
        symbol.size ? { start: symbol.va, end: symbol.va + symbol.size, symbol } : [],
      ),
    );
    this.#labels = new SpanIndex(
      sorted.flatMap((symbol, index) => {
        const { va, size, section } = symbol;
        if (size || !section || va < section.va) return [];
        // In code a label lasts until the next symbol. In data it may as well mark an end, as a stack's top does.
        const limit = section.va + section.size;
        const next = section.flags & SHF_EXECINSTR ? (sorted[index + 1]?.va ?? limit) : va + 1n;
        return { start: va, end: next < limit ? next : limit, symbol };
      }),
    );
  }

  at(va: bigint): ElfSymbol | undefined {
    return (this.#sized.holding(va)[0] ?? this.#labels.holding(va)[0])?.symbol;
  }
}
