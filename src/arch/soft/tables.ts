import type { Pa, Va } from '../../core/address.ts';
import { alignDown, rangeOf } from '../../core/address.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import { finish } from '../../core/step-event.ts';
import type { Table } from '../../core/table-format.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Staleness, Translation } from '../../core/translation.ts';
import { paOf } from '../../core/translation.ts';
import { firstOfEach, usedEntries } from '../common/flat-tables.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { MMU_OFF } from './causes.ts';
import { PAGE_SIZE, translationOf, V } from './entries.ts';
import { osList, search } from './handler.ts';
import { isMmuOn } from './registers.ts';

/** The OS's list, and the TLB entries that were loaded by hand. */
export class SoftTables implements MmuTables {
  private readonly judge: StalenessJudge;

  constructor(
    private readonly hardware: Hardware,
    private readonly tlb: Tlb<Translation>,
  ) {
    this.judge = new StalenessJudge(hardware, this.tlb, {
      meansTheSame: (before, now) => before === now,
      isActive: (entry) => entry.sources.length > 0 && this.table !== undefined,
      current: (entry) => this.listed(entry.va),
      rootRegister: () => 'os.table',
      invalidation: (entry) => this.invalidation(entry.va),
    });
  }

  probe(va: Va): Pa | undefined {
    if (!isMmuOn(this.hardware.registers)) return BigInt(va);
    const page = alignDown(va, PAGE_SIZE);
    const mapping = this.listed(page) ?? this.loadedByHand().find((entry) => entry.va === page);
    return mapping && paOf(mapping, va);
  }

  addressSpace(root?: Pa): AddressSpace {
    const table = this.table && { ...this.table, pa: root ?? this.table.pa };
    if (!isMmuOn(this.hardware.registers) && root === undefined) return MMU_OFF;
    const mappings = () => {
      const records = table ? [...usedEntries(this.hardware.memory, table)] : [];
      return firstOfEach([
        ...records.filter(({ value }) => isSet(value, V)).map(translationOf),
        ...this.loadedByHand(),
      ]);
    };
    return {
      kind: 'flat',
      title: table ? `the OS's list at ${hex(table.pa)}` : 'the TLB, as the OS has no list',
      table: () =>
        table && {
          title: "OS's list",
          register: 'os.table',
          ranges: [rangeOf(table.pa, tableSize(table.format))],
        },
      hasExecuteBit: true,
      mappings,
    };
  }

  staleness(slot: number): Staleness | undefined {
    return this.judge.of(slot);
  }

  invalidation(va: Va): string {
    return `tlbflsh ${hex(va)}`;
  }

  private get table(): Table | undefined {
    return osList(this.hardware.registers);
  }

  private listed(page: Va): Translation | undefined {
    const result = this.table && finish(search(this.hardware.memory, this.table, page));
    return result?.kind === 'found' ? result.translation : undefined;
  }

  private loadedByHand(): Translation[] {
    return this.tlb.used().flatMap(({ entry }) => (entry.sources.length === 0 || !this.table ? entry : []));
  }
}
