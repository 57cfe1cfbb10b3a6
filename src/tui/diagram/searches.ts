// What a step adds to the tables of a diagram, for each way of serving a miss.
import { alignDown } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { Lead, StepEvent } from '../../core/step-event.ts';
import { blameBits, choose, noteFlags } from './entries.ts';
import {
  type Box,
  type Diagram,
  disguise,
  hexDigits,
  lastTable,
  type Outline,
  offsetHeading,
  reachFrame,
  tableBox,
} from './model.ts';

function start(diagram: Diagram, { origin }: StepEvent): void {
  const [first] = diagram.tables;
  if (!origin || !first) return;
  diagram.root = { ...diagram.root, label: origin.register.toUpperCase(), leadsOn: true };
  first.address = origin.address;
  first.fresh = 'address';
}

function read(box: Box, { focus, entry, refuses }: StepEvent): number | undefined {
  if (!focus || !entry) return undefined;
  const index = choose(box, focus);
  box.found.set(index, entry.value);
  if (refuses) box.rejected.add(index);
  box.fresh = 'value';
  return index;
}

function follow(diagram: Diagram, box: Box, lead: Lead): void {
  const { tables } = diagram;
  const depth = tables.indexOf(box) + 1;
  const next = tables[depth];
  box.leadsOn = true;
  if (lead.pageSize !== undefined || !next) {
    diagram.tables = tables.slice(0, depth);
    reachFrame(diagram, lead);
    return;
  }
  next.isRepeat = tables.some(({ address }) => address === lead.pa);
  next.address = lead.pa;
  next.fresh = 'address';
  const role = next.caption.at(-1) ?? '';
  if (lead.really && lead.really.name !== role) next.caption = disguise(lead.really, role);
}

function addToTree(diagram: Diagram, event: StepEvent): void {
  const { kind, origin, focus, leads, flawedBits, gist } = event;
  if (origin?.levels) {
    diagram.tables = origin.levels.map(({ format, index }) => ({
      ...tableBox(format),
      heading: [`${format.name} ${index}`, String(index)],
    }));
    diagram.frame.heading = offsetHeading(diagram.va, diagram.outline.pageSize);
    start(diagram, event);
  }
  const box = lastTable(diagram);
  if (!box || !focus) return;
  const index = choose(box, focus);
  if (kind === 'locate') box.fresh = 'label';
  read(box, event);
  if (gist) box.caption = [`${box.caption.at(-1)}: ${gist}`, gist];
  if (leads) {
    noteFlags(box, index);
    follow(diagram, box, leads);
  } else if (flawedBits !== undefined) {
    blameBits(box, index, flawedBits);
    box.isBroken = true;
  }
}

/** The hash picks a group of the table, and the group is searched. The second group takes the first one's place. */
function addToHashTable(diagram: Diagram, event: StepEvent): void {
  const { kind, hashing, focus, leads, gist } = event;
  const [table, group] = diagram.tables;
  if (!table || !group) return;
  if (kind === 'segment' && gist) {
    table.heading = [gist];
    table.fresh = 'heading';
  } else if (hashing) {
    start(diagram, event);
    for (const earlier of table.chosen) {
      table.rejected.add(earlier);
      table.found.set(earlier, 'no match');
    }
    const digits = hexDigits(hashing.groups);
    table.cells = { count: hashing.groups, label: (row) => padHex(row, digits), place: () => undefined };
    table.found.set(hashing.group, table.chosen.length === 0 ? 'primary' : 'secondary');
    table.chosen.push(hashing.group);
    table.heading = hashing.sum;
    const hash = padHex(hashing.value, 5);
    table.note = {
      words: [`hash ${hash} AND ${padHex(hashing.groups - 1, 1)}`, `hash ${hash}`],
      tone: 'plain',
    };
    table.leadsOn = false;
    table.fresh = 'label';
  } else if (kind === 'locate' && focus?.table) {
    const { format, pa } = focus.table;
    const box: Box = { ...tableBox(format), address: pa, heading: [gist ?? ''], fresh: 'address' };
    choose(box, focus);
    box.chosen = [];
    if (group.address !== undefined) diagram.firstGroup = group;
    diagram.tables[1] = box;
    table.leadsOn = true;
  } else {
    const index = read(group, event);
    if (index === undefined || !leads) return;
    noteFlags(group, index);
    follow(diagram, group, leads);
  }
}

/** The handler reads its own table. What it finds goes to the TLB, and never straight to the frame. */
function addToHandler(diagram: Diagram, event: StepEvent): void {
  const { kind, origin, focus, gist, refuses } = event;
  const { outline, root, tables, va } = diagram;
  const [box] = tables;
  if (!box) return;
  if (kind === 'trap') root.isTrapped = true;
  if (origin) {
    start(diagram, event);
    box.heading = [`page ${padHex(va / outline.pageSize, 5)}`];
    diagram.root.isVirtual = origin.isVirtual;
  }
  const kept = box.chosen.filter((index) => !box.rejected.has(index));
  const index = read(box, event);
  if (index !== undefined && !refuses) {
    box.chosen = [...kept, index];
    if (kept.length === 0 && !root.isVirtual) noteFlags(box, index);
  }
  if (index !== undefined && focus && root.isVirtual) keepToPage(box, focus.pa, outline);
  if (gist) {
    box.note = { words: [`to ${gist}`], tone: 'os' };
    box.fresh = 'note';
  }
}

/** Of a table in virtual memory, only the page that was read is known. */
function keepToPage(box: Box, pa: bigint, { pageSize }: Outline): void {
  const { cells } = box;
  if (!cells) return;
  const place = (index: number) => {
    const word = cells.place(index);
    return word && alignDown(word.pa, pageSize) === alignDown(pa, pageSize) ? word : undefined;
  };
  box.cells = { ...cells, place };
}

export const ADD_TO_TABLES: Record<Outline['refill'], (diagram: Diagram, event: StepEvent) => void> = {
  walk: addToTree,
  hash: addToHashTable,
  os: addToHandler,
};
