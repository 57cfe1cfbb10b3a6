import type { Va } from '../../core/address.ts';
import { padHex, shortSize } from '../../core/format.ts';
import { isVisible } from '../../core/tlb.ts';
import type { AddressPart, MmuDisplay, TlbView } from '../contract/mmu-display.ts';
import { addressPart } from '../contract/mmu-display.ts';
import type { Cp0 } from './cp0.ts';
import { halfText } from './entries.ts';
import { ENCODING, LINEAR_TABLE } from './page-table.ts';
import { modeOf, segmentOf } from './segments.ts';

export class MipsDisplay implements MmuDisplay {
  readonly shownRegisters = [
    ...['entryhi', 'context', 'entrylo0', 'entrylo1', 'badvaddr', 'random', 'wired'],
    ...['status', 'index', 'pagemask', 'cause'],
  ];
  readonly formats = [LINEAR_TABLE];
  readonly encoding = ENCODING;
  readonly refill = { by: 'os', register: 'context' } as const;

  constructor(private readonly cp0: Cp0) {}

  get mode(): string {
    return `${modeOf(this.cp0.status)} mode, ASID ${this.cp0.asid}`;
  }

  split(va: Va): readonly AddressPart[] {
    const segment = segmentOf(va, this.cp0.status);
    if (!segment.mapped) return [addressPart(segment.name, va, 29, 3), addressPart('offset', va, 0, 29)];
    const shift = (this.cp0.matches(va)[0]?.entry.size ?? 8192n).toString(2).length - 2;
    return [
      addressPart('pair', va, shift + 1, 31 - shift, 0),
      addressPart('odd', va, shift, 1, 1),
      addressPart('offset', va, 0, shift),
    ];
  }

  tlbView(): TlbView {
    const rows = this.cp0.tlb.used().map(({ slot, entry }) => ({
      slot,
      cells: [
        padHex(entry.va),
        entry.global ? 'G' : String(entry.asid),
        shortSize(entry.size / 2n),
        ...entry.halves.map(halfText),
      ],
      active: isVisible(entry, this.cp0.asid),
    }));
    return { columns: ['pair', 'asid', 'size', 'even', 'odd'], rows };
  }
}
