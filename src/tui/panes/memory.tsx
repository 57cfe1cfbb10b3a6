import { alignDown, overlaps, type Pa, type Range, rangeOf } from '../../core/address.ts';
import { isFlag, isSet, meaningOf, meaningsOf, namesOf } from '../../core/field.ts';
import { counted, hex, padHex } from '../../core/format.ts';
import type { Focus } from '../../core/step-event.ts';
import { entryAddress, type Table, tableSize } from '../../core/table-format.ts';
import { isWordSize } from '../../core/word.ts';
import type { Size } from '../layout.ts';
import { type Row, rowWidth, type Span } from '../spans.ts';
import { dumpLines } from '../state/folds.ts';
import { indexIn, ROW_BYTES } from '../state/memory-view.ts';
import type { View } from '../state/view.ts';
import { type Style, showsOnBlank, UNDERLINE } from '../terminal/style.ts';
import { levelStyle, THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps } from './pane.tsx';

const BYTE_TEXTS = Array.from({ length: 256 }, (_, byte) => padHex(byte, 2));
const BYTES = Number(ROW_BYTES);
/** The cells that a row needs beside its address, with its characters. */
const FULL_ROW = 3 * BYTES + 2 + BYTES;

/** In fewer, the rows around the cursor leave no room for a fold. */
const FEWEST_ROWS_TO_FOLD = 5;

function hexRow(
  { session: { machine }, changes }: View,
  base: Pa,
  cursor: Focus,
  digits: number,
  withCharacters: boolean,
): Row {
  const { memory } = machine;
  const bytes = memory.readBytes(base, BYTES);
  const whole = memory.holds(base, BYTES);
  const first =
    cursor.pa > base - ROW_BYTES && cursor.pa < base + ROW_BYTES ? Number(cursor.pa - base) : 2 * BYTES;
  const end = first + cursor.size;
  const marked = levelStyle(cursor.table?.format.height) | THEME.strong;
  const spans: [string, Style][] = [[`${padHex(base, digits)} `, THEME.plain]];
  const add = (text: string, style: Style) => {
    const last = spans[spans.length - 1];
    if (last && (last[1] === style || (text === ' ' && !showsOnBlank(last[1])))) last[0] += text;
    else spans.push([text, style]);
  };
  const isAbsent = (index: number) => !whole && !memory.holds(base + BigInt(index), 1);
  for (let index = 0; index < BYTES; index++) {
    const byte = bytes[index] ?? 0;
    const inCursor = index >= first && index < end;
    const style = inCursor ? marked : byte === 0 ? THEME.quiet : THEME.plain;
    const closes = index === end && index > 0;
    const opens = index === Math.max(first, 0) && inCursor;
    if (closes) add(']', marked);
    for (let gap = (index === BYTES / 2 ? 2 : 1) - Number(closes) - Number(opens); gap > 0; gap--)
      add(' ', THEME.plain);
    if (opens) add('[', marked);
    if (isAbsent(index)) add('--', style);
    else {
      const isChanged = !changes.leftMemoryAlone && changes.byteChanged(base + BigInt(index), byte);
      add(BYTE_TEXTS[byte] ?? '', isChanged ? (style & ~THEME.quiet) | THEME.changed : style);
    }
  }
  if (first < BYTES && end >= BYTES) add(']', marked);
  else add(' ', THEME.plain);
  for (let index = 0; withCharacters && index < BYTES; index++) {
    const byte = bytes[index] ?? 0;
    if (isAbsent(index)) add(' ', THEME.plain);
    else if (byte >= 0x20 && byte < 0x7f) add(String.fromCharCode(byte), THEME.plain);
    else add('·', THEME.quiet);
  }
  return spans;
}

function hexRows(view: View, cursor: Focus, { width, height }: Size): Row[] {
  const { table, pa } = cursor;
  const { pageSize } = view.session.machine.mmu;
  const [start, size] = table
    ? [table.pa, BigInt(tableSize(table.format))]
    : [alignDown(pa, pageSize), pageSize];
  const top =
    view.memory.window(pa / ROW_BYTES, height, start / ROW_BYTES, (start + size - 1n) / ROW_BYTES) *
    ROW_BYTES;
  const window = rangeOf(top, height * BYTES);
  const digits = padHex(window.end - ROW_BYTES).length;
  const rowAt = (base: Pa) => hexRow(view, base, cursor, digits, digits + 1 + FULL_ROW <= width);
  if (height < FEWEST_ROWS_TO_FOLD)
    return Array.from({ length: height }, (_, row) => rowAt(top + BigInt(row) * ROW_BYTES));
  const { memory } = view.session.machine;
  const nearCursor = rangeOf(pa - ROW_BYTES, cursor.size + 2 * BYTES);
  const matters = (row: Range) => overlaps(row, nearCursor) || view.changes.wasCleared(row);
  return dumpLines(memory, window, pa, height, matters).map(({ start: base, end, fold }): Row => {
    if (!fold) return rowAt(base);
    const what = fold === 'zero' ? 'zeros' : absence(view);
    return [[`${'⋮'.padStart(digits)}  ${what}, from ${padHex(base)} to ${padHex(end - 1n)}`, THEME.quiet]];
  });
}

function absence({ session: { machine } }: View): string {
  return machine.memory.backing.isExcerpt ? 'not in the source' : 'no memory';
}

function entryRow(view: View, table: Table, index: number, isCursor: boolean): Row {
  const { format } = table;
  const pa = entryAddress(table, index);
  const value = view.session.machine.memory.read(pa, format.entrySize);
  const place: Span = [
    `${isCursor ? '▸' : ' '}${String(index).padStart(String(format.count - 1).length)} `,
    levelStyle(format.height) | (isCursor ? THEME.strong : 0),
  ];
  if (value === undefined) return [place, ['absent', THEME.quiet]];
  const changed = view.session.machine.memory
    .readBytes(pa, format.entrySize)
    .some((byte, offset) => view.changes.byteChanged(pa + BigInt(offset), byte));
  const digits: Span = [
    padHex(value, format.entrySize * 2),
    changed ? THEME.changed : value === 0n ? THEME.quiet : THEME.plain,
  ];
  if (value === 0n && !isCursor) return [place, digits];
  const fields = format.fields(value);
  const flags = fields.filter(isFlag);
  const chosen = isCursor && view.focus === 'memory' ? Math.min(view.memory.flag, flags.length - 1) : -1;
  // A clear flag is in lower case as well as dim.
  const letters = flags.flatMap((flag, position): Row => {
    const style =
      (isSet(value, flag) ? THEME.strong : THEME.quiet) |
      (position === chosen ? UNDERLINE | THEME.selected : 0);
    return [' ', [isSet(value, flag) ? flag.name.toUpperCase() : flag.name.toLowerCase(), style]];
  });
  const others = namesOf(
    value,
    fields.filter((field) => !isFlag(field)),
  );
  return [place, digits, ' ', ...letters, `  ${[format.explain(value).summary, ...others].join(' ')}`];
}

function entryRows(view: View, table: Table, index: number, height: number): Row[] {
  const { count, stride } = table.format;
  // Counted across tables, so that the view of one is not taken for a view of another.
  const origin = table.pa / BigInt(stride);
  const top = Math.max(
    0,
    Number(view.memory.window(origin + BigInt(index), height, origin, origin + BigInt(count - 1)) - origin),
  );
  return Array.from({ length: Math.min(height, count - top) }, (_, row) =>
    entryRow(view, table, top + row, top + row === index),
  );
}

/** What is under the cursor, in words. */
function footerOf(view: View, { pa, size, table }: Focus, width: number): Row {
  const value = isWordSize(size) ? view.session.machine.memory.read(pa, size) : undefined;
  if (!isWordSize(size)) return [`${counted(size, 'byte')} at ${padHex(pa)}`];
  if (value === undefined) {
    const { isExcerpt } = view.session.machine.memory.backing;
    return [
      `${padHex(pa)} is absent: ${isExcerpt ? 'the source does not hold it' : 'there is no memory there'}`,
    ];
  }
  if (!table) return [`${padHex(pa)} holds ${hex(value)}`];
  const { format } = table;
  const name: Span = [`[${indexIn(table, pa)}]`, levelStyle(format.height) | THEME.strong];
  const fields = format.fields(value);
  const flags = fields.filter(isFlag);
  const flag = view.memory.decoded && !view.page ? (flags[view.memory.flag] ?? flags.at(-1)) : undefined;
  if (flag)
    return [
      name,
      ` at ${padHex(pa)} · ${flag.name}, bit ${flag.low}, is ${Number(isSet(value, flag))}: ${meaningOf(value, flag) ?? `not ${flag.meaning}`}`,
    ];
  const { summary, target } = format.explain(value);
  // The first field says that the entry is present, which having a target shows.
  const meanings = target === undefined ? [] : meaningsOf(value, fields).slice(1);
  const news = meanings.filter((meaning) => !summary.startsWith(meaning));
  const words = news.length > 0 ? `: ${news.join(', ')}` : '';
  const full: Row = [name, ` ${padHex(value, Math.min(8, 2 * size))} = ${summary}${words}`];
  return rowWidth(full) + 2 <= width ? full : [name, ` ${summary}${words}`];
}

function contentOf(view: View, inner: Size): Content {
  const cursor = view.memory.cursor(view.session.machine);
  const { table, pa } = cursor;
  const title =
    cursor.title ??
    (table
      ? `${view.memory.at.table ? 'the' : 'read as a'} ${table.format.title} at ${padHex(table.pa)}`
      : `frame ${padHex(alignDown(pa, view.session.machine.mmu.pageSize))}`);
  const rows =
    view.memory.decoded && table
      ? entryRows(view, table, indexIn(table, pa), inner.height)
      : hexRows(view, cursor, inner);
  return { title, rows, footer: footerOf(view, cursor, inner.width) };
}

export function MemoryPane(props: PaneProps) {
  const { view } = props;
  const { memory, changes, session } = view;
  const { machine } = session;
  const { pa, size, table, title } = memory.at;
  const place = [
    pa,
    size,
    table?.pa,
    table?.format,
    title,
    memory.decoded,
    memory.flag,
    view.focus,
    view.page,
  ];
  const state = [
    machine,
    machine.memory.revision,
    machine.registers.revision,
    changes.leftMemoryAlone || changes,
  ];
  const inputs = [...place, ...state];
  return (
    <Pane id="memory" name="Memory" inputs={inputs} content={(inner) => contentOf(view, inner)} {...props} />
  );
}
