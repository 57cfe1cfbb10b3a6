// One TLB entry made of a page of each stage, and those pages got back from it.

import { alignDown, type Va } from '../../core/address.ts';
import { ALL_RIGHTS, allows, type Rights, USER } from '../../core/rights.ts';
import { paOf, type Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { distinctWords } from '../../core/word.ts';

/** A second stage that has a user bit allows nothing without it. */
export function combinedRights(first: Rights, second: Rights): Rights {
  return allows(second, USER) ? first & second : 0;
}

const plain = ({ pa, size, value }: Word): Word => ({ pa, size, value });

/** `tables` are the second stage's pages that hold the entries of `first`. */
export function combine(
  va: Va,
  first: Translation,
  second: Translation,
  tables: readonly Translation[],
): Translation {
  const size = first.size < second.size ? first.size : second.size;
  const start = alignDown(va, size);
  const gpa = paOf(first, start);
  return {
    ...first,
    va: start,
    gpa,
    pa: paOf(second, BigInt(gpa)),
    size,
    rights: combinedRights(first.rights, second.rights),
    dirty: first.dirty && second.dirty,
    stages: {
      first: { size: first.guest?.isDirect ? size : first.size, rights: first.rights },
      second: {
        size: second.size,
        rights: second.rights,
        sources: second.sources.map(plain),
      },
      tableSources: distinctWords(tables.flatMap(({ sources }) => sources)).map(plain),
    },
  };
}

/** The guest's own page, of which the entry may be only a part. */
export function firstPageOf(entry: Translation): Translation {
  const { stages, va, gpa = entry.pa } = entry;
  if (!stages) return entry;
  const { size } = stages.first;
  return { ...entry, ...stages.first, va: alignDown(va, size), pa: alignDown(gpa, size) };
}

export function secondPageOf(entry: Translation): Translation {
  const { stages, pa, gpa = pa } = entry;
  const page = stages?.second ?? { size: entry.size, rights: ALL_RIGHTS, sources: [] };
  return { ...entry, ...page, va: alignDown(gpa, page.size), pa: alignDown(pa, page.size) };
}
