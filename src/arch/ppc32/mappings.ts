import { isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { EXECUTE, USER } from '../../core/rights.ts';
import type { Mapping } from '../../core/translation.ts';
import { firstOfEach } from '../common/flat-tables.ts';
import type { FlatMapping } from '../contract/mmu-tables.ts';
import { validBats } from './bats.ts';
import type { HashTable } from './hash-table.ts';
import { rightsOf } from './pte.ts';
import { SR } from './registers.ts';
import { allSegments, keyOf } from './segments.ts';

/** A page's rights are user mode's if it has any, and otherwise the supervisor's. */
export function mappingsOf(registers: Registers, table: HashTable, user: boolean): FlatMapping[] {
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
