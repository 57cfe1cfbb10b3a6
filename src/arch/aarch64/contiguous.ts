// Arm ARM, "The Contiguous bit": one TLB entry may serve a whole aligned group, made from any of its entries.
import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { counted, hex, listed, longSize } from '../../core/format.ts';
import { viewOf } from '../../core/word.ts';
import { AARCH64 } from '../common/rule-examples.ts';
import type { Finding, Rule, SurveyedTable } from '../contract/rule.ts';
import { entryAt } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import { AF, AP2, CONTIGUOUS, DBM } from './entries.ts';
import type { Aarch64Mmu } from './mmu.ts';

/** By the shift of a level: those of the 4, 16 and 64 KiB granules. */
const GROUP_SIZES: Readonly<Record<number, number>> = {
  12: 16,
  21: 16,
  30: 16,
  14: 128,
  25: 32,
  16: 32,
  29: 32,
};
/** The CPU marks each entry by itself, and the top bits are the kernel's. */
const MAY_DIFFER = AF.mask | mask(63, 55);

const essenceOf = (value: bigint) => value & ~(MAY_DIFFER | (isSet(value, DBM) ? AP2.mask : 0n));
/** A kernel's virtual address has the bit by accident, and a rule of its own. */
const hasHint = (value: bigint) => isSet(value, CONTIGUOUS) && value >> 48n !== 0xffffn;

/** How `entry` departs from the group that `model` claims. */
function departure(entry: EntryRead, model: EntryRead, start: Pa, position: number): string | undefined {
  const { decoded, level, value } = entry;
  if (decoded.kind !== 'leaf') return decoded.kind === 'table' ? 'is a table' : 'is not valid';
  if (!isSet(value, CONTIGUOUS)) return 'has that bit clear';
  const frame = start + BigInt(position) * level.span;
  if (decoded.pa !== frame) return `maps ${hex(decoded.pa)}, where the aligned group has ${hex(frame)}`;
  const differing = essenceOf(value) ^ essenceOf(model.value);
  const names = level.fields(value).flatMap((each) => (each.mask & differing ? each.name : []));
  return names.length > 0 ? `differs in ${listed(names)}` : undefined;
}

function findingOn(group: readonly EntryRead[]): Finding[] {
  const hinted = group.filter(({ decoded, value }) => decoded.kind === 'leaf' && hasHint(value));
  // The middle one, so that a slip in the first entry is blamed on that entry.
  const model = hinted[hinted.length >> 1];
  if (model?.decoded.kind !== 'leaf') return [];
  const size = BigInt(group.length) * model.level.span;
  const start = model.decoded.pa & -size;
  const odd = group.flatMap((entry, position) => {
    const text = departure(entry, model, start, position);
    return text ? { entry, text } : [];
  });
  const [first] = odd;
  if (!first) return [];
  const culprits = odd.map(({ entry }) => entry);
  const others =
    odd.length > 1
      ? ` (and ${counted(odd.length - 1, 'more entry disagrees', 'more entries disagree')})`
      : '';
  return [
    {
      // A kernel passes through holes while it builds or breaks a group.
      severity: culprits.every(({ decoded }) => decoded.kind === 'absent') ? 'warning' : 'error',
      message: `${entryAt(model)} has the contiguous bit, which makes ${group.length} entries one mapping of ${longSize(size)}, but ${entryAt(first.entry)} ${first.text}${others}; QEMU ignores the bit, but hardware may use any of them for all`,
      blame: [
        ...new Set([...culprits, ...(2 * odd.length > group.length ? hinted : [])].map(({ pa }) => pa)),
      ],
      remedy: `give all ${group.length} the same flags and consecutive frames from a multiple of ${longSize(size)}, or clear bit 52 in all`,
    },
  ];
}

function* findingsIn({ pa }: SurveyedTable, level: Level, view: DataView): Iterable<Finding> {
  const size = GROUP_SIZES[level.shift] ?? Number.POSITIVE_INFINITY;
  for (let first = 0; first + size <= level.count; first += size) {
    // Most groups have no hint, which one byte of each entry shows.
    let isHinted = false;
    for (let index = first; index < first + size; index++)
      isHinted ||= (view.getUint8(8 * index + 6) & 0x10) !== 0;
    if (!isHinted) continue;
    yield* findingOn(
      Array.from({ length: size }, (_, position): EntryRead => {
        const index = first + position;
        const value = view.getBigUint64(8 * index, true);
        return { pa: pa + BigInt(8 * index), size: 8, value, level, index, decoded: level.decode(value) };
      }),
    );
  }
}

export const contiguousMismatch: Rule<Aarch64Mmu> = {
  name: 'contiguous-mismatch',
  summary: 'a group of entries with the contiguous bit that disagree in frames, flags or validity',
  example: [
    ...AARCH64,
    'entry 0x1000 0 0 BLOCK AF PXN UXN CONT',
    'entry 0x1000 1 0x40000000 BLOCK AF PXN UXN',
  ],
  *find({ sightings, tables, machine: { memory } }) {
    if (!sightings.some(({ entry }) => entry.decoded.kind === 'leaf' && hasHint(entry.value))) return;
    for (const table of tables) {
      const level = table.parent ? table.parent.entry.level.below : table.tree.levels[0];
      if (level && table.state === 'sound' && memory.holds(table.pa, table.size))
        yield* findingsIn(table, level, viewOf(memory.readBytes(table.pa, table.size)));
    }
  },
};
