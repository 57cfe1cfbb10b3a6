import { counted } from '../../core/format.ts';
import { TLB_COUNTERS } from '../../core/tlb.ts';
import { columns } from '../../text/columns.ts';
import { Kept } from '../kept.ts';
import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import { tlbViewOf } from '../state/tlb-view.ts';
import type { View } from '../state/view.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';

function titleOf({ session: { machine, guest } }: View, width: number): string {
  const { tlb } = machine.mmu;
  const evictions = tlb.counter('evictions');
  const counts = [
    counted(tlb.counter('hits'), 'hit'),
    counted(tlb.counter('misses'), 'miss', 'misses'),
    ...(evictions > 0 ? [`${evictions} evicted`] : []),
  ];
  const model = guest ? (width > 70 ? 'a model: QEMU does not show its own · ' : 'a model · ') : '';
  return `${model}${tlb.used().length}/${tlb.geometry.size} · ${counts.join(', ')}`;
}

function contentOf(view: View, { width, height }: Size): Content {
  const { session, changes, scrollers } = view;
  const { mmu } = session.machine;
  const { event } = session.timeline.history.newest ?? {};
  const { columns: headings, rows: present } = tlbViewOf(session.machine);
  // An entry that has just gone stays for one more frame, so that it is seen to go.
  const gone = changes.goneFromTlb(present);
  const entries = [...present, ...gone].sort((a, b) => a.slot - b.slot);
  const title = titleOf(view, width);
  if (entries.length === 0) return { title, rows: quietRows('empty', width) };

  const isStale = (slot: number) => mmu.tables.staleness(slot) !== undefined;
  const recent = entries.findIndex(
    (entry) => entry.slot === event?.slot || gone.includes(entry) || changes.isNewInTlb(entry),
  );
  const wanted = recent >= 0 ? recent : entries.findIndex(({ slot }) => isStale(slot));
  const top = scrollers.tlb.window(entries.length, height - 1, scrollers.tlb.follows ? wanted : undefined);
  const shown = entries.slice(top, top + height - 1);
  const table = [['#', ...headings], ...shown.map(({ slot, cells }) => [String(slot), ...cells])];
  const roomy = columns(table);
  const [heading = '', ...lines] = roomy.every((line) => line.length + MARKS_WIDTH <= width)
    ? roomy
    : columns(table, ' ');

  const rows = shown.map((entry, index): Row => {
    const status = gone.includes(entry)
      ? event?.kind === 'evict'
        ? 'evicted'
        : 'dropped'
      : isStale(entry.slot)
        ? 'STALE'
        : '';
    const style =
      gone.includes(entry) || !entry.active
        ? THEME.quiet
        : changes.isNewInTlb(entry)
          ? THEME.changed
          : entry.slot === event?.slot
            ? THEME.strong
            : THEME.plain;
    const line = (lines[index] ?? '')
      .padEnd(heading.length)
      .slice(0, status ? width - status.length - 2 : undefined);
    return [entry.slot === event?.slot ? '▸' : ' ', [line, style], status && ' ', [status, THEME.caution]];
  });
  return { title, rows: [[' ', [heading, THEME.quiet]], ...rows], position: scrollers.tlb.position };
}

/** The marker, and the word that says an entry is stale or gone. */
const MARKS_WIDTH = 9;

const lastSize = new Kept<Size>();

const newsOf = ({ session, changes }: View) => (changes.leftTlbAlone(session.machine) ? undefined : changes);

/** What the entries need, with their heading. Nothing, if there are none. */
export function tlbSize(view: View): Size {
  return lastSize.get([tlbViewOf(view.session.machine), newsOf(view)], () => measure(view));
}

function measure({ session: { machine }, changes }: View): Size {
  const { columns: headings, rows: present } = tlbViewOf(machine);
  const rows = [...present, ...changes.goneFromTlb(present)];
  if (rows.length === 0) return { width: 0, height: 0 };
  const widths = headings.map((heading, index) =>
    rows.reduce((most, { cells }) => Math.max(most, cells[index]?.length ?? 0), heading.length),
  );
  const width = widths.reduce((sum, each) => sum + 2 + each, String(machine.mmu.tlb.geometry.size).length);
  return { width: width + MARKS_WIDTH, height: rows.length + 1 };
}

export function TlbPane(props: PaneProps) {
  const { view } = props;
  const { machine, timeline } = view.session;
  const news = newsOf(view);
  const event = timeline.history.newest?.event;
  const counters = TLB_COUNTERS.map((name) => machine.mmu.tlb.counter(name));
  const inputs = [
    tlbViewOf(machine),
    machine.memory.revision,
    event?.slot,
    news,
    news && event,
    view.scrollers.tlb.state,
    ...counters,
  ];
  return <Pane id="tlb" name="TLB" inputs={inputs} content={(inner) => contentOf(view, inner)} {...props} />;
}
