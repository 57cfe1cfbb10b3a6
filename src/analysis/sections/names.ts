// What the loaded ELF files call the pages and the tables of an address space.
import type { Machine } from '../../arch/machine.ts';
import { contains, overlaps, type Pa, rangeOf, type Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { hex } from '../../core/format.ts';
import { mapTogether } from '../../core/memory-source.ts';
import type { Section } from '../../sources/symbols/elf-file.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { lookFrom } from '../viewpoint.ts';
import { isWritable, loadAddress, type Placement, placementsOf } from './placement.ts';

/** More than any teaching kernel has, and few enough to read at once. */
const MOST_POINTERS = 4096;

export interface Name {
  readonly sections?: readonly string[] | undefined;
  readonly symbol?: string | undefined;
}

interface Stretch {
  readonly va?: Va | undefined;
  readonly pa: Pa;
  readonly size: bigint;
}

/** Making one, and `tables`, may throw `NotFetched`. */
export class Names {
  readonly #placements: readonly Placement[];

  constructor(
    private readonly machine: Machine,
    private readonly symbols: Symbols,
    private readonly root: Pa | undefined,
  ) {
    this.#placements = symbols.files.length > 0 ? this.look(() => placementsOf(machine, symbols.files)) : [];
  }

  /** The sections that it holds, and if it starts inside one, the symbol there. */
  ofPages(pages: Stretch): Name {
    const found = this.sectionsIn(pages);
    const [first] = found;
    if (!first) return {};
    const isPart = first.start > first.section.va;
    return {
      sections: [...new Set(found.map(({ section }) => section.name))],
      symbol: isPart ? this.symbolAt(first.start) : undefined,
    };
  }

  /** The section and the symbol of one byte. */
  ofByte(pa: Pa, va?: Va): Name {
    const [found] = this.sectionsIn({ pa, va, size: 1n });
    return found ? { sections: [found.section.name], symbol: this.symbolAt(found.start) } : {};
  }

  /** Returns the namer of tables: the variable that points at one, or else the one that it is. */
  tables(): (pa: Pa) => string | undefined {
    const pointers = new Map<Pa, string>();
    for (const placement of this.#placements)
      for (const [pa, name] of this.look(() => this.pointersOf(placement)))
        if (!pointers.has(pa)) pointers.set(pa, name);
    return (pa) => {
      const own = this.ofByte(pa).symbol;
      return own && !own.includes('+') ? own : (pointers.get(pa) ?? own);
    };
  }

  private look<Result>(look: () => Result): Result {
    return lookFrom(this.machine, { cpu: this.machine.registers.cpu, root: this.root }, look);
  }

  /** By frame where the file's place in memory is known, which names aliases too. `start` is the stretch's own link address. */
  private sectionsIn({ va, pa, size }: Stretch): { section: Section; start: Va }[] {
    return this.#placements.flatMap(({ file, sections, isLoaded }) =>
      sections.flatMap((section) => {
        const [base, place] = isLoaded ? [loadAddress(file, section.va), pa] : [section.va, va];
        if (base === undefined || place === undefined) return [];
        const isIn = overlaps(rangeOf(base, section.size), rangeOf(place, size));
        return isIn ? { section, start: place - base + section.va } : [];
      }),
    );
  }

  private symbolAt(va: Va): string | undefined {
    const symbol = this.symbols.symbolAt(va);
    return symbol && (symbol.va === va ? symbol.name : `${symbol.name}+${hex(va - symbol.va)}`);
  }

  /** The frames that its variables point at, by a physical or a virtual address. */
  private pointersOf({ file, isLoaded }: Placement): (readonly [Pa, string])[] {
    const { memory, mmu } = this.machine;
    const translated = (va: Va) => (fits(va, mmu.vaBits) ? mmu.tables.probe(va) : undefined);
    const variables = file.symbols.filter(
      ({ kind, size, section }) =>
        kind === 'object' && size === BigInt(file.wordSize) && section && isWritable(section),
    );
    return mapTogether(variables.slice(0, MOST_POINTERS), ({ va, name }) => {
      const place = isLoaded ? loadAddress(file, va) : translated(va);
      const value = place === undefined ? undefined : memory.read(place, file.wordSize);
      if (!value) return [];
      const isInImage =
        isLoaded && file.segments.some((each) => contains(rangeOf(each.va, each.memorySize), value));
      const target = isInImage ? loadAddress(file, value) : translated(value);
      return [value, target].flatMap((pa) => (pa === undefined ? [] : [[pa, name] as const]));
    }).flat();
  }
}
