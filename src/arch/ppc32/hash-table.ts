import type { Pa, Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { finish, type StepEvent, type Steps } from '../../core/step-event.ts';
import { entryAddress, type Table } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { usedEntries } from '../common/flat-tables.ts';
import {
  API,
  groupFormat,
  H,
  PAGE_SIZE,
  pageIndex,
  tagFor,
  tagOf,
  translationOf,
  V,
  VSID,
} from './entries.ts';
import { SDR1 } from './registers.ts';

const HASH_BITS = mask(18);
const GROUP_SIZE = 64n;
const GROUPS = [groupFormat(false), groupFormat(true)] as const;

export type Search =
  | { readonly kind: 'found'; readonly pte: Word }
  /** `seen` holds all 16 entries, the primary group's first. */
  | { readonly kind: 'absent'; readonly seen: readonly Word[] }
  | { readonly kind: 'outside-memory'; readonly pa: Pa };

/** The hashed page table that SDR1 describes. */
export class HashTable {
  readonly base: Pa;
  /** The hash bits that pick a group. */
  readonly groupMask: bigint;

  constructor(
    private readonly memory: PhysicalMemory,
    sdr1: bigint,
  ) {
    this.base = sdr1 & SDR1.HTABORG.mask;
    this.groupMask = (getField(sdr1, SDR1.HTABMASK) << 10n) | 0x3ffn;
  }

  get size(): bigint {
    return (this.groupMask + 1n) * GROUP_SIZE;
  }

  /** Compares the entries of the primary group, then of the secondary. Changes nothing. */
  *search(vsid: number, va: Va): Steps<Search> {
    const seen: Word[] = [];
    const primary = (BigInt(vsid) & HASH_BITS) ^ pageIndex(va);
    for (const format of GROUPS) {
      const secondary = format === GROUPS[1];
      const hash = secondary ? primary ^ HASH_BITS : primary;
      yield this.hashStep(vsid, va, hash, secondary);

      const table: Table = { pa: this.base | ((hash & this.groupMask) * GROUP_SIZE), format };
      const place = () =>
        `group = ${padHex(this.base)} OR (${padHex(hash, 5)} AND ${padHex(this.groupMask, 3)})×64 = ${padHex(table.pa)}`;
      const gist = `VSID ${padHex(vsid, 1)}, API ${padHex(getField(tagFor(vsid, va, secondary), API), 1)}`;
      yield {
        kind: 'locate',
        label: format.name,
        text: place,
        focus: { pa: table.pa, size: 8, table },
        gist,
      };

      const wanted = tagFor(vsid, va, secondary);
      for (let index = 0; index < format.count; index++) {
        const pa = entryAddress(table, index);
        const value = this.memory.read(pa, 8);
        if (value === undefined) return { kind: 'outside-memory', pa };
        const pte: Word = { pa, size: 8, value };
        const text = () =>
          `[${index}] ${padHex(pa)} holds ${padHex(value >> 32n)} ${padHex(value & mask(31))}: ${comparison(value, wanted)}`;
        const refuses = tagOf(value) !== wanted;
        const leads = refuses ? undefined : { pa: translationOf(pte, va).pa, pageSize: PAGE_SIZE };
        yield {
          kind: 'read',
          label: format.name,
          text,
          entry: pte,
          focus: { pa, size: 8, table },
          refuses,
          leads,
        };
        if (!refuses) return { kind: 'found', pte };
        seen.push(pte);
      }
    }
    return { kind: 'absent', seen };
  }

  private hashStep(vsid: number, va: Va, hash: bigint, secondary: boolean): StepEvent {
    const [space, page] = [BigInt(vsid) & HASH_BITS, pageIndex(va)];
    const sum = secondary
      ? [`NOT ${padHex(hash ^ HASH_BITS, 5)}`]
      : [
          `VSID ${padHex(space, 5)} XOR page ${padHex(page, 4)}`,
          `VSID ${padHex(space, 1)} XOR page ${padHex(page, 1)}`,
          `${padHex(space, 5)} XOR ${padHex(page, 4)}`,
        ];
    return {
      kind: 'hash',
      label: 'HASH',
      text: () => `${secondary ? 'secondary' : 'primary'} = ${sum[0]} = ${padHex(hash, 5)}`,
      part: 'page',
      origin: { register: 'sdr1', address: this.base },
      hashing: { sum, value: hash, group: Number(hash & this.groupMask), groups: Number(this.groupMask) + 1 },
    };
  }

  lookUp(vsid: number, va: Va): Translation | undefined {
    const result = finish(this.search(vsid, va));
    return result.kind === 'found' ? translationOf(result.pte, va) : undefined;
  }

  /** The page that each valid entry would map, from its API and its group. */
  *pages(): Iterable<{ vsid: number; va: Va }> {
    const format = { ...GROUPS[0], count: Number(this.size / 8n) };
    for (const { value, index } of usedEntries(this.memory, { pa: this.base, format })) {
      if (!isSet(value, V)) continue;
      const vsid = getField(value, VSID);
      const group = BigInt(index >> 3);
      const low = ((isSet(value, H) ? ~group : group) ^ vsid) & 0x3ffn;
      yield { vsid: Number(vsid), va: ((getField(value, API) << 10n) | low) * PAGE_SIZE };
    }
  }
}

export function tableInForce({ memory, registers }: Hardware): HashTable {
  return new HashTable(memory, registers.get('sdr1'));
}

function comparison(value: bigint, wanted: bigint): string {
  if (!isSet(value, V)) return 'not valid';
  const differing = [VSID, API, H].find((field) => getField(value, field) !== getField(wanted, field));
  if (!differing) return 'VSID, API and H match';
  return `${differing.name} is ${padHex(getField(value, differing), 1)}, not ${padHex(getField(wanted, differing), 1)}`;
}
