import type { Pa, Va } from '../../core/address.ts';
import { type Cause, type Change, cause, denialOf, poke } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { READ, type Rights, rightsText } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { flagsFor, makeRecord, PAGE_SIZE, V } from './entries.ts';

const union = (rights: readonly Rights[]) => rights.reduce((all, right) => all | right, READ);

export function noEntry(page: Va, needed: readonly Rights[]): Cause {
  return {
    reason: 'no-tlb-entry',
    text: `no TLB entry holds page ${hex(page)}, and only the OS can load one (tlbload)`,
    culprits: ['tlb'],
    mend: (frames) => {
      const pa = frames.likely(PAGE_SIZE);
      return pa === undefined
        ? []
        : [{ kind: 'tlbload', operands: { va: page, pa, rights: BigInt(union(needed)) } }];
    },
  };
}

export function notListed(page: Va, needed: readonly Rights[], near: Word | undefined, count: number): Cause {
  if (near?.value) {
    const text = `the OS's record for page ${hex(page)}, at ${hex(near.pa)}, has V clear`;
    return cause('not-present', text, [near.pa], poke(near, near.value | V.mask));
  }
  return {
    reason: 'not-present',
    text: `the OS's list has no record for page ${hex(page)}`,
    culprits: ['os.table'],
    mend: (frames) => {
      const pa = frames.likely(PAGE_SIZE);
      if (pa === undefined) return [];
      return near
        ? [poke(near, makeRecord(page, pa, union(needed)))]
        : [{ kind: 'set', name: 'os.count', value: BigInt(count + 1) }];
    },
  };
}

export function lacksRight(entry: Translation, slot: number, right: Rights): Cause {
  const [record] = entry.sources;
  const { reason, forbidden } = denialOf(right);
  const origin = record ? `, loaded from the record at ${hex(record.pa)},` : '';
  const text = `TLB slot ${slot}${origin} has rights ${rightsText(entry.rights)}, which forbid ${forbidden}`;
  const reload: Change = {
    kind: 'tlbload',
    operands: { va: entry.va, pa: entry.pa, rights: BigInt(entry.rights | right) },
  };
  if (!record) return cause(reason, text, [`tlb[${slot}]`], reload);
  return cause(reason, text, [record.pa], poke(record, record.value | flagsFor(right)), {
    kind: 'invlpg',
    va: entry.va,
  });
}

export function listOutsideMemory(list: Pa): Cause {
  const text = `the OS's list at ${hex(list)} runs into addresses where there is no memory`;
  return cause('outside-memory', text, ['os.table']);
}

export const MMU_OFF: NoSpace = { kind: 'none', reason: 'the MMU is off', hint: '`set mmu 1`' };
