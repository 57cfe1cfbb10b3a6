import { getField, meaningOf } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import { registerNotes } from '../../core/registers.ts';
import { Kept } from '../kept.ts';
import type { Size } from '../layout.ts';
import { fitted, type Row, rowWidth, type Span, wrap } from '../spans.ts';
import type { View } from '../state/view.ts';
import { THEME } from '../theme.ts';
import { unknownModeRegister } from './mode.ts';
import { Pane, type PaneProps } from './pane.tsx';

interface Item {
  readonly name: string;
  readonly head: Row;
  readonly notes: string;
  readonly changed: boolean;
  readonly isUnknown: boolean;
}

const [lastItems, lastRowCount] = [new Kept<Item[]>(), new Kept<Map<string, number>>()];

function itemsOf(view: View): Item[] {
  const { machine } = view.session;
  const news = view.changes.leftRegistersAlone(machine) ? undefined : view.changes;
  const inputs = [machine, machine.registers.edition, machine.memory.revision, news];
  return lastItems.get(inputs, () => readItems(view));
}

function readItems({ session: { machine }, changes }: View): Item[] {
  const { registers } = machine;
  const lacksMode = unknownModeRegister(machine) !== undefined;
  return machine.notableRegisters().map((name) => {
    const [spec, value, changed] = [
      registers.find(name),
      registers.get(name),
      changes.registerChanged(machine, name),
    ];
    const width = spec?.width ?? 32;
    const digits: Span = [
      padHex(value, width < 32 ? 1 : 8),
      changed ? THEME.changed : value === 0n && width > 2 ? THEME.quiet : THEME.plain,
    ];
    const standing = lacksMode && registers.known(name) === undefined ? 'unknown' : registers.standing(name);
    const shown: Row =
      standing === 'unknown'
        ? [['unknown', THEME.quiet]]
        : standing === 'assumed'
          ? [digits, [' assumed', THEME.quiet]]
          : [digits];
    return {
      name,
      head: [[name.toUpperCase(), THEME.strong], ' ', ...shown],
      notes: standing === 'unknown' ? '' : registerNotes(spec, value).join(' '),
      changed,
      isUnknown: standing === 'unknown',
    };
  });
}

const wholeWords = (text: string, width: number) => text.slice(0, Math.max(text.lastIndexOf(' ', width), 0));

/** As many to a row as fit. With `wraps`, bits that do not fit go on to further rows and are not cut off. */
function packed(items: readonly Item[], width: number, wraps: boolean): { rows: Row[]; changedRow: number } {
  const rows: Row[] = [];
  let changedRow = -1;
  for (const { head, notes, changed } of items) {
    const whole = notes ? [...head, ` ${notes}`] : head;
    const last = rows.at(-1);
    if (last && rowWidth(last) + 2 + rowWidth(whole) <= width)
      rows[rows.length - 1] = [...last, '  ', ...whole];
    else if (wraps && rowWidth(whole) > width)
      rows.push(head, ...wrap(notes, width - 2).map((line) => [`  ${line}`]));
    else
      rows.push(
        rowWidth(whole) <= width ? whole : [...head, ` ${wholeWords(notes, width - rowWidth(head) - 2)}…`],
      );
    if (changed && changedRow < 0) changedRow = rows.length - 1;
  }
  return { rows, changedRow };
}

function explained(view: View, items: readonly Item[]): Row[] {
  const { registers } = view.session.machine;
  return items.flatMap(({ name, head, isUnknown }): Row[] => {
    const [spec, value] = [registers.find(name), registers.get(name)];
    const fields = (isUnknown ? [] : (spec?.fields ?? [])).flatMap((field): Row[] => {
      const meaning = meaningOf(value, field);
      return meaning
        ? [[`  ${field.name.padEnd(8)} ${padHex(getField(value, field), 1).padEnd(6)} ${meaning}`]]
        : [];
    });
    return [[...head, [`  ${spec?.summary}`, THEME.quiet]], ...fields];
  });
}

/** A row for each register, which says what it is for. */
function summarised(view: View, items: readonly Item[]): Row[] {
  const { registers } = view.session.machine;
  const heads = items.map(({ head, notes }): Row => [...head, notes && ` ${notes}`]);
  const headWidth = Math.max(...heads.map(rowWidth));
  return items.map(({ name }, index) => [
    ...fitted(heads[index] ?? [], headWidth),
    [`  ${registers.find(name)?.summary}`, THEME.quiet],
  ]);
}

const fitsIn = (rows: readonly Row[], { width, height }: Size) =>
  rows.length <= height && rows.every((row) => rowWidth(row) <= width);

/** The rows that show every register whole in `most.width`, with summaries if those fit in `most`. */
export function registerRows(view: View, most: Size): number {
  const items = itemsOf(view);
  const [counts, size] = [lastRowCount.get([items], () => new Map()), `${most.width} ${most.height}`];
  const count =
    counts.get(size) ??
    (fitsIn(summarised(view, items), most) ? items.length : packed(items, most.width, true).rows.length);
  counts.set(size, count);
  return count;
}

function arranged(view: View, { width, height }: Size) {
  const items = itemsOf(view);
  if (view.enlarged) return { rows: explained(view, items), changedRow: -1 };
  const rows = items.length <= height ? summarised(view, items) : undefined;
  if (rows && fitsIn(rows, { width, height })) return { rows, changedRow: -1 };
  const roomy = packed(items, width, true);
  return roomy.rows.length <= height ? roomy : packed(items, width, false);
}

export function RegistersPane(props: PaneProps) {
  const { view } = props;
  const scroller = view.scrollers.registers;
  const { registers, mmu } = view.session.machine;
  const content = (inner: Size) => {
    const { rows, changedRow } = arranged(view, inner);
    // The first row has the root, and stays while the rest scroll.
    const [root = [], ...rest] = rows;
    const top = scroller.window(
      rest.length,
      inner.height - 1,
      scroller.follows ? Math.max(changedRow - 1, 0) : undefined,
    );
    const title = [registers.cpuCount > 1 && `CPU ${registers.cpu}`, mmu.user && 'user']
      .filter(Boolean)
      .join(', ');
    return {
      rows: [root, ...rest.slice(top)],
      title,
      position: scroller.position && `${rest.length - inner.height + 1} more`,
    };
  };
  const inputs = [itemsOf(view), view.enlarged, scroller.state];
  return <Pane id="registers" name="Registers" inputs={inputs} content={content} {...props} />;
}
