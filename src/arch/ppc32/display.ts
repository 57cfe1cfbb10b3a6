import type { Va } from '../../core/address.ts';
import { getField, isSet } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { AddressPart, MmuDisplay, TlbView } from '../contract/mmu-display.ts';
import { addressPart } from '../contract/mmu-display.ts';
import { ENCODING, G, groupFormat, PAGE_SIZE, PP } from './entries.ts';
import { BATS, isRealMode, MSR, SEGMENT_REGISTERS } from './registers.ts';
import { allSegments } from './segments.ts';

export class PpcDisplay implements MmuDisplay {
  readonly formats = [groupFormat(false)];
  readonly encoding = ENCODING;
  readonly refill = { by: 'hash', register: 'sdr1' } as const;

  constructor(
    private readonly registers: Registers,
    private readonly tlb: Tlb<Translation>,
  ) {}

  get mode(): string {
    const msr = this.registers.get('msr');
    if (isSet(msr, MSR.IR)) return isSet(msr, MSR.DR) ? 'hashed page table' : 'fetches translated';
    return isSet(msr, MSR.DR) ? 'data translated' : 'real mode';
  }

  get shownRegisters(): readonly string[] {
    const bats = [...BATS.data, ...BATS.fetch].flatMap((name) => [`${name}u`, `${name}l`]);
    const inUse = (names: string[]) => names.filter((name) => this.registers.get(name) !== 0n);
    return ['sdr1', 'msr', ...inUse([...SEGMENT_REGISTERS, 'dar', 'dsisr', 'srr0', 'srr1', ...bats])];
  }

  split(va: Va): readonly AddressPart[] {
    if (isRealMode(this.registers)) return [];
    return [
      addressPart('segment', va, 28, 4, 2),
      addressPart('page', va, 12, 16, 0),
      addressPart('offset', va, 0, 12),
    ];
  }

  tlbView(): TlbView {
    const inUse = new Set(allSegments(this.registers).map(({ vsid }) => vsid));
    const rows = this.tlb.used().map(({ slot, entry }) => {
      const attributes = BigInt(entry.attributes);
      const flags = `${entry.dirty ? 'C' : '-'}${isSet(attributes, G) ? 'G' : '-'}`;
      const cells = [
        padHex(entry.asid, 6),
        padHex(entry.va / PAGE_SIZE, 4),
        padHex(entry.pa),
        String(getField(attributes, PP)),
        flags,
      ];
      return { slot, cells, active: inUse.has(entry.asid) };
    });
    return { columns: ['vsid', 'page', 'frame', 'pp', 'bits'], rows };
  }
}
