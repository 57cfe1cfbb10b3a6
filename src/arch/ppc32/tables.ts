import type { Pa, Va } from '../../core/address.ts';
import { rangeOf } from '../../core/address.ts';
import { equalApartFrom } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Registers } from '../../core/registers.ts';
import { EXECUTE, USER } from '../../core/rights.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Mapping, Staleness, Translation } from '../../core/translation.ts';
import { paOf } from '../../core/translation.ts';
import { firstOfEach } from '../common/flat-tables.ts';
import type { AddressSpace, FlatMapping, MmuTables } from '../contract/mmu-tables.ts';
import { batFor, validBats } from './bats.ts';
import { REAL_MODE } from './causes.ts';
import { C, R, rightsOf } from './entries.ts';
import { HashTable, tableInForce } from './hash-table.ts';
import { isRealMode, isUserMode, MSR, SDR1, SR } from './registers.ts';
import { allSegments, keyOf, segmentOf } from './segments.ts';

/** The BATs and the hash table. */
export class PpcTables implements MmuTables {
  private readonly judge: StalenessJudge;

  constructor(
    private readonly hardware: Hardware,
    tlb: Tlb<Translation>,
  ) {
    this.judge = new StalenessJudge(hardware, tlb, {
      meansTheSame: (before, now) => equalApartFrom(R.mask | C.mask, before, now),
      isActive: () => true,
      current: (entry) => tableInForce(hardware).lookUp(entry.asid, entry.va),
      rootRegister: () => 'sdr1',
      invalidation: (entry) => this.invalidation(entry.va),
    });
  }

  /** As a load sees it, or a fetch where only fetches are translated. */
  probe(va: Va): Pa | undefined {
    const { registers } = this.hardware;
    if (isRealMode(registers)) return BigInt(va);
    const kind = isSet(registers.get('msr'), MSR.DR) ? 'read' : 'fetch';
    const segment = segmentOf(registers, va);
    const bat = batFor(registers, kind, va, isUserMode(registers));
    const mapping =
      bat ?? (isSet(segment.value, SR.T) ? undefined : tableInForce(this.hardware).lookUp(segment.vsid, va));
    return mapping && paOf(mapping, va);
  }

  addressSpace(root?: Pa): AddressSpace {
    const { registers } = this.hardware;
    if (isRealMode(registers) && root === undefined) return REAL_MODE;
    const size = registers.get('sdr1') & SDR1.HTABMASK.mask;
    const table =
      root === undefined ? tableInForce(this.hardware) : new HashTable(this.hardware.memory, root | size);
    return {
      kind: 'flat',
      title: `the BATs and the hash table at ${hex(table.base)}`,
      table: () => ({ title: 'hash table', register: 'sdr1', ranges: [rangeOf(table.base, table.size)] }),
      mappings: () => mappingsOf(registers, table, isUserMode(registers)),
    };
  }

  staleness(slot: number): Staleness | undefined {
    return this.judge.of(slot);
  }

  invalidation(va: Va): string {
    return `tlbie ${hex(va)}`;
  }
}

/** A page's rights are user mode's if it has any, and otherwise the supervisor's. */
function mappingsOf(registers: Registers, table: HashTable, user: boolean): FlatMapping[] {
  const code = validBats(registers, 'fetch', user);
  const data = validBats(registers, 'data', user).map((bat) => {
    const twin = code.find(({ va, pa, size }) => va === bat.va && pa === bat.pa && size === bat.size);
    return { ...bat, rights: bat.rights | ((twin?.rights ?? 0) & EXECUTE) };
  });
  const segments = allSegments(registers).filter(({ value }) => !isSet(value, SR.T));
  const pages = [...table.pages()].flatMap(({ vsid, va }) => {
    const owners = segments.filter((segment) => segment.vsid === vsid);
    const page = owners.length > 0 ? table.lookUp(vsid, va) : undefined;
    if (!page) return [];
    return owners.map((segment) => {
      const asUser = rightsOf(page.attributes, keyOf(segment, true).value);
      const rights = asUser ? asUser | USER : rightsOf(page.attributes, keyOf(segment, false).value);
      return {
        ...page,
        va: segment.start + va,
        rights: isSet(segment.value, SR.N) ? rights & ~EXECUTE : rights,
      };
    });
  });
  const hidden = ({ va }: Mapping) => data.some((bat) => va >= bat.va && va - bat.va < bat.size);
  return firstOfEach([...data, ...code, ...pages.filter((page) => !hidden(page))]);
}
