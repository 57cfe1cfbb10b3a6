// What a diagram shows, before it has a size. The steps of an access fill it in, and `draw.ts` draws it.
//
//            heading               heading
//               ▾                     ▾
//   root ──▸┌ address ───┐ ┌─▸┌ address ───┐
//    ▴      │▸ cells     ├─┤  │▸ cells     │
//    │      └ caption ───┘ │  └ caption ───┘
//   ┌┴─────┐  note         │    note
//   │ turn │◂── lane ──────┘
//   └ TLB ─┘  verdict
import type { AccessRequest } from '../../core/access.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import { longSize, padHex } from '../../core/format.ts';
import type { Lead } from '../../core/step-event.ts';
import type { Table, TableFormat } from '../../core/table-format.ts';
import type { WordSize } from '../../core/word.ts';

/** Ways to say one thing, from the fullest to the shortest. The first that fits is drawn. */
export type Wording = readonly string[];
export type Tone = 'plain' | 'quiet' | 'strong' | 'caution' | 'bad' | 'os';

export interface Remark {
  readonly words: Wording;
  readonly tone: Tone;
}

/** What the machine has that an access might pass through. */
export interface Outline {
  readonly refill: 'walk' | 'hash' | 'os';
  readonly register: string;
  /** Root first. */
  readonly formats: readonly TableFormat[];
  readonly pageSize: bigint;
  readonly translates: boolean;
  /** A second stage, which is alone while the guest's own translation is off. */
  readonly second?: (Pick<Outline, 'register' | 'formats'> & { readonly isAlone: boolean }) | undefined;
}

/** One address on its way across the second stage: that of an entry of the guest's, or without a format that of the page. */
export interface Crossing {
  readonly format: TableFormat | undefined;
  readonly index: number | undefined;
  gpa?: Pa;
  /** One for each level of the second stage. */
  hops: { readonly index: number; isReached?: boolean; value?: bigint }[];
  pa?: Pa;
  value?: bigint;
  /** The TLB gave both addresses. */
  isShortcut?: boolean;
  /** The stage in which the access fails here. */
  brokenIn?: 1 | 2;
}

/** What is drawn in place of the boxes, under two stages. */
export interface Nest {
  register: string;
  second: Pick<Outline, 'register' | 'formats'>;
  rows: Crossing[];
  current?: Crossing;
  /** The entries read in each stage. */
  readonly reads: [number, number];
  tlb?: Remark;
  /** The newest step. */
  now?: Remark;
}

/** The rows of a box. Only those near the chosen ones are drawn. */
export interface Cells {
  readonly count: number;
  label(index: number): string;
  /** Undefined where a row is not a word of memory. */
  place(index: number): { readonly pa: Pa; readonly size: WordSize } | undefined;
}

/** A table or a frame. It is a dashed outline until it has an address. */
export interface Box {
  caption: Wording;
  /** Picks its colour. */
  height: number | undefined;
  labelWidth: number;
  valueWidth: number;
  heading?: Wording;
  address?: bigint;
  /** An earlier box is the same memory. */
  isRepeat?: boolean;
  /** The access did not come this way, but a walk would. */
  isUntaken?: boolean;
  table?: Table;
  cells?: Cells;
  /** The rows that the access picked. The arrow leaves from the last. */
  chosen: number[];
  /** What the access found in a row, which memory may no longer hold. */
  readonly found: Map<number, bigint | string>;
  readonly rejected: Set<number>;
  /** The bits at fault in one row. */
  blame?: { readonly index: number; readonly bits: bigint };
  note?: Remark;
  leadsOn?: boolean;
  isBroken?: boolean;
  /** Something other than the tables keeps the access out of it. */
  isBarred?: boolean;
  /** What the newest step added. */
  fresh?: 'heading' | 'address' | 'label' | 'value' | 'note';
}

/** One look in the TLB, and the arrow beside it. */
export interface Turn {
  outcome?: Remark;
  lane?: Remark & { readonly course: 'question' | 'remark' | 'fill' | 'shortcut' };
  isBroken?: boolean;
  fresh?: 'outcome' | 'lane';
}

/** Where the path starts: a register, or the address itself if no table is used. */
export interface Root {
  label: string;
  /** Why no table is used. */
  remark?: string;
  /** The TLB has sent the access here. */
  isAsked?: boolean;
  isTrapped?: boolean;
  /** It holds a virtual address. */
  isVirtual?: boolean;
  leadsOn?: boolean;
  isBroken?: boolean;
}

export interface Diagram {
  readonly outline: Outline;
  readonly request: AccessRequest;
  /** That of the request, or of the second page of one that crosses. */
  readonly va: Va;
  root: Root;
  tables: Box[];
  /** The group that was searched in vain before the one in `tables`. */
  firstGroup?: Box;
  frame: Box;
  frameSize: bigint;
  /** On a stale hit: where the tables lead, beside the frame that the TLB gave. */
  rival?: Box;
  /** Empty where the TLB takes no part. */
  turns: Turn[];
  verdict?: Remark;
  readonly nest?: Nest;
}

/** As in the line above the diagram, an index is decimal, and a longer number is hex. */
const MOST_DECIMAL = 8192;
const HASH_TABLE_HEIGHT = 2;

export const hexDigits = (count: bigint | number): number => padHex(BigInt(count) - 1n, 1).length;

function emptyBox(caption: Wording, height: number | undefined, labelWidth: number, valueWidth: number): Box {
  return { caption, height, labelWidth, valueWidth, chosen: [], found: new Map(), rejected: new Set() };
}

export function indexLabel({ count }: TableFormat, index: number): string {
  return count > MOST_DECIMAL ? padHex(index, hexDigits(count)) : String(index);
}

export function tableBox(format: TableFormat): Box {
  const { title, name, height, count, entrySize } = format;
  return emptyBox(
    [title, title.split(' ').slice(-2).join(' '), name],
    height,
    indexLabel(format, count - 1).length,
    2 * entrySize,
  );
}

export function frameBox(size: bigint, { size: bytes }: Pick<AccessRequest, 'size'>): Box {
  return emptyBox(['frame'], undefined, hexDigits(size), Math.max(2 * bytes, 8));
}

export function tableBoxes({ refill, formats }: Outline): Box[] {
  const boxes = formats.map(tableBox);
  if (refill !== 'hash') return boxes;
  const groups = boxes.map((box) => ({ ...box, caption: ['group'] }));
  return [emptyBox(['hash table'], HASH_TABLE_HEIGHT, 4, 9), ...groups];
}

export function blankDiagram(outline: Outline, request: AccessRequest, va: Va): Diagram {
  const { register, pageSize, translates } = outline;
  return {
    outline,
    request,
    va,
    root: { label: translates ? register.toUpperCase() : padHex(va) },
    tables: translates ? tableBoxes(outline) : [],
    frame: frameBox(pageSize, request),
    frameSize: pageSize,
    turns: translates ? [{}] : [],
  };
}

export function offsetHeading(va: Va, pageSize: bigint): Wording {
  const offset = padHex(va % pageSize, hexDigits(pageSize));
  return [`offset ${offset}`, `+${offset}`];
}

/** Gives the frame its address. */
export function reachFrame(diagram: Diagram, { pa, pageSize, really }: Lead): void {
  const { outline, request, va, tables } = diagram;
  const size = pageSize ?? outline.pageSize;
  const address = alignDown(pa, size);
  const frame = frameBox(size, request);
  if (size !== outline.pageSize) frame.caption = [`${longSize(size)} frame`, longSize(size)];
  if (really) frame.caption = disguise(really, 'page');
  const isRepeat = tables.some((table) => table.address === address);
  diagram.frame = { ...frame, heading: offsetHeading(va, size), address, isRepeat, fresh: 'address' };
  diagram.frameSize = size;
}

/** The caption of a table that is being read as something else. */
export function disguise({ name }: TableFormat, role: string): Wording {
  return [`${name} as a ${role}`, `${name} as ${role}`, `as ${role}`];
}

/** The last table that the access has come to. */
export function lastTable({ tables }: Diagram): Box | undefined {
  return tables.findLast((box) => box.address !== undefined);
}
