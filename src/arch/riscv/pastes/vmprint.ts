// xv6's `vmprint`: the valid entries of an Sv39 table, indented by level.
import { setField } from '../../../core/field.ts';
import { bytesOf } from '../../../core/word.ts';
import type { PastedBytes, PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { PRIVILEGE, SATP } from '../registers.ts';

const [SV39, LEVELS, COUNT, ENTRY_SIZE] = [8n, 3, 512, 8] as const;
const HEADING = String.raw`page ?table:?\s+(0x[\da-f]{1,16})\b`;
/** Newer versions print the address that an entry maps in place of its index. */
const LINE = String.raw`((?:\.\.\s?){1,3})\s*(0x[\da-f]{1,16}|\d{1,3}):\s+pte\s+(0x[\da-f]{1,16})\s+pa\s+(?:0x)?[\da-f]+.*`;
const GAP = String.raw`(?:\.{3,}|…|\[\.\.\.\])$`;

interface Open {
  readonly pa: bigint;
  /** The first entry that is not accounted for; undefined after lines were left out. */
  next: number | undefined;
}

function memoryOf(root: bigint, lines: readonly string[]): { memory: PastedBytes[]; isWhole: boolean } {
  const memory: PastedBytes[] = [];
  const path: Open[] = [{ pa: root, next: 0 }];
  const zeroUpTo = ({ pa, next }: Open, end: number) => {
    if (next !== undefined && end > next)
      memory.push({
        pa: pa + BigInt(next * ENTRY_SIZE),
        bytes: new Uint8Array(1),
        length: BigInt((end - next) * ENTRY_SIZE),
      });
  };
  let isWhole = false;
  for (const line of lines) {
    const [, dots, place = '', digits] = new RegExp(LINE).exec(line) ?? [];
    // After a gap, a line may belong to a table that was left out.
    if (!dots) path.splice(0, LEVELS, { pa: root, next: undefined });
    const depth = dots ? dots.replace(/\s/g, '').length / 2 - 1 : LEVELS;
    const table = path[depth];
    if (!table) continue;
    const index =
      (place.startsWith('0x') ? Number(hexOf(place) >> BigInt(30 - 9 * depth)) : Number(place)) % COUNT;
    const value = hexOf(digits);
    for (const done of path.splice(depth + 1)) zeroUpTo(done, COUNT);
    zeroUpTo(table, index);
    table.next = index + 1;
    memory.push({ pa: table.pa + BigInt(index * ENTRY_SIZE), bytes: bytesOf(value, ENTRY_SIZE, 'little') });
    if (depth < LEVELS - 1 && (value & 0xfn) === 1n)
      path.push({ pa: BigInt.asUintN(44, value >> 10n) << 12n, next: 0 });
    // The trampoline is the last page of every address space.
    isWhole = depth === LEVELS - 1 && index === COUNT - 1 && path[0]?.next === COUNT / 2;
  }
  if (isWhole) for (const table of path) zeroUpTo(table, COUNT);
  return { memory, isWhole };
}

export const VMPRINT: PasteReader = {
  format: "xv6's `vmprint`",
  read(text) {
    const tables = text.take(new RegExp(String.raw`${HEADING}((?:\s*\n(?:${LINE}|${GAP}))+)`));
    const [, digits, body] = tables.at(-1) ?? [];
    if (!body) return undefined;
    const root = BigInt.asUintN(56, hexOf(digits));
    const lines = body.match(new RegExp(`${LINE}|^${GAP}`, 'gm')) ?? [];
    const { memory, isWhole } = memoryOf(root, lines);
    return {
      cpus: [{ satp: setField(root >> 12n, SATP[64].MODE, SV39) }],
      implied: { priv: PRIVILEGE.u },
      memory,
      assumptions: [
        isWhole
          ? 'assumed that the table is the one in force, and that the entries which it does not list are invalid'
          : 'the table does not end with the trampoline, so it is taken to be cut short, and the entries after its last line are unknown',
      ],
      ignored: tables.length > 1 ? ['the tables before the last'] : [],
    };
  },
};
