import type { Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { padHex, shortSize } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { rightsText } from '../../core/rights.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { AddressPart, EntryEncoding, MmuDisplay, TlbView } from '../contract/mmu-display.ts';
import { addressPart } from '../contract/mmu-display.ts';

export const PAGE_COLUMNS = ['page', 'frame', 'size', 'rwxu'];

export function pageCells({ va, pa, size, rights }: Translation): string[] {
  return [padHex(va), padHex(pa), shortSize(size), rightsText(rights)];
}

/** Shows an MMU of which only the TLB and the size of an address are known. */
export class PlainDisplay implements MmuDisplay {
  readonly mode = 'translating';
  readonly formats = [];

  constructor(
    private readonly registers: Registers,
    private readonly tlb: Tlb<Translation>,
    private readonly mmu: Pick<Mmu, 'vaBits' | 'pageSize'>,
  ) {}

  get shownRegisters(): readonly string[] {
    return this.registers.specs.map(({ name }) => name);
  }

  /** An entry is a bare address. */
  get encoding(): EntryEncoding {
    const size = this.mmu.vaBits > 32 ? 8 : 4;
    const format: TableFormat = {
      name: 'table',
      title: 'table',
      entryName: 'entry',
      height: 0,
      entrySize: size,
      stride: size,
      count: Number(this.mmu.pageSize) / size,
      fields: () => [],
      explain: (value) => ({ summary: padHex(value) }),
    };
    return { format, fields: [], frameBits: (frame) => (fits(frame, size * 8) ? frame : undefined) };
  }

  split(va: Va): readonly AddressPart[] {
    const { vaBits, pageSize } = this.mmu;
    const shift = Math.log2(Number(pageSize));
    return [addressPart('page', va, shift, vaBits - shift, 0), addressPart('offset', va, 0, shift)];
  }

  tlbView(): TlbView {
    const rows = this.tlb.used().map(({ slot, entry }) => ({ slot, cells: pageCells(entry), active: true }));
    return { columns: PAGE_COLUMNS, rows };
  }
}
