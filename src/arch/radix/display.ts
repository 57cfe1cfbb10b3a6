import type { Va } from '../../core/address.ts';
import type { TableFormat } from '../../core/table-format.ts';
import { PAGE_COLUMNS, pageCells } from '../common/plain-display.ts';
import type { AddressPart, EntryEncoding, MmuDisplay, TlbView } from '../contract/mmu-display.ts';
import { addressPart } from '../contract/mmu-display.ts';
import type { Paging } from './paging.ts';
import type { RadixWalker } from './walker.ts';

export class RadixDisplay implements MmuDisplay {
  constructor(private readonly currentWalker: () => RadixWalker) {}

  get mode(): string {
    const { paging, second } = this.currentWalker();
    return second ? `${paging.mode} over ${second.mode}` : paging.mode;
  }

  get shownRegisters(): readonly string[] {
    const { paging, second } = this.currentWalker();
    const own = paging.shownRegisters;
    return second ? [...own.slice(0, 1), ...second.shownRegisters, ...own.slice(1)] : own;
  }

  get formats(): readonly TableFormat[] {
    return this.paging.treeFor(0n).levels;
  }

  get encoding(): EntryEncoding {
    return this.paging.encoding;
  }

  split(va: Va): readonly AddressPart[] {
    const { paging, second } = this.currentWalker();
    const { levels } = ((paging.off && second) || paging).treeFor(va);
    return [
      ...levels.map((level) => addressPart(level.name, va, level.shift, level.indexBits, level.height)),
      addressPart('offset', va, 0, levels.at(-1)?.shift ?? 0),
    ];
  }

  tlbView(): TlbView {
    const walker = this.currentWalker();
    const { paging } = walker;
    const rows = walker.tlb.used().map(({ slot, entry }) => {
      const tags = [entry.global && 'global', ...paging.tags(entry), entry.selfMap && 'self-map'];
      return {
        slot,
        cells: [...pageCells(entry), tags.filter(Boolean).join(' ')],
        active: walker.isActive(entry),
      };
    });
    return { columns: [...PAGE_COLUMNS, ''], rows };
  }

  private get paging(): Paging {
    return this.currentWalker().paging;
  }
}
