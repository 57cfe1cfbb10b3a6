import type { Va } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { rightsText } from '../../core/rights.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { AddressPart, MmuDisplay, TlbView } from '../contract/mmu-display.ts';
import { addressPart } from '../contract/mmu-display.ts';
import { ENCODING, tableFormat } from './entries.ts';
import { osList } from './handler.ts';
import { isMmuOn } from './registers.ts';

export class SoftDisplay implements MmuDisplay {
  readonly shownRegisters = ['mmu', 'user', 'badva', 'os.table', 'os.count'];
  readonly encoding = ENCODING;
  readonly refill = { by: 'os', register: 'os.table' } as const;

  constructor(
    private readonly registers: Registers,
    private readonly tlb: Tlb<Translation>,
  ) {}

  get mode(): string {
    return isMmuOn(this.registers) ? 'software-loaded TLB' : 'MMU off';
  }

  get formats(): readonly TableFormat[] {
    return [osList(this.registers)?.format ?? tableFormat(512)];
  }

  split(va: Va): readonly AddressPart[] {
    return isMmuOn(this.registers)
      ? [addressPart('page', va, 12, 20, 0), addressPart('offset', va, 0, 12)]
      : [];
  }

  tlbView(): TlbView {
    const rows = this.tlb.entries.map((entry, slot) => ({
      slot,
      cells: entry
        ? [padHex(entry.va), padHex(entry.pa), rightsText(entry.rights), 'yes']
        : ['-', '-', '-', 'no'],
      active: entry !== undefined,
    }));
    return { columns: ['page', 'frame', 'rights', 'in use'], rows };
  }
}
