// The lines of `map` and `tree`.

import type { OutlineRow } from '../analysis/outline.ts';
import { extentOf, type MapItem, type Run } from '../analysis/runs.ts';
import type { Name } from '../analysis/sections/names.ts';
import type { ListedRange } from '../arch/contract/paste.ts';
import { counted, longSize, padHex, shortSize } from '../core/format.ts';
import { rightsText } from '../core/rights.ts';
import type { Mapping } from '../core/translation.ts';

/** What a listing leads from and to. */
export const SPACES = {
  plain: ['virtual', 'physical'],
  both: ['virtual', 'host-physical'],
  1: ['virtual', 'guest-physical'],
  2: ['guest-physical', 'host-physical'],
} as const;

export function mapHeading(digits: number, spaces: keyof typeof SPACES = 'plain'): string {
  const [from, to] = SPACES[spaces];
  return `${from.padEnd(2 * digits + 1)}  ${'size'.padStart(7)}  rwxu  ${'page'.padEnd(4)}  ${to}`;
}

/** The last address is given and not the end, which at the top of the space would need another digit. */
export function mapLine(item: MapItem, digits: number, size = extentOf(item)): string {
  const extent = extentOf(item);
  const start = `${padHex(item.va, digits)}-${padHex(item.va + extent - 1n, digits)}  ${shortSize(size).padStart(7)}  ${rightsText(item.rights)}`;
  if (item.kind === 'pages')
    return `${start}  ${shortSize(item.pageSize).padEnd(4)}  ${padHex(item.pa)}${typeNote(item)}${aliasNote(item)}`;
  if (item.kind === 'self-map') return `${start}        self-map: the page tables`;
  return `${start}        ${counted(item.leaves, 'leaf', 'leaves')}: the table at ${padHex(item.pa)} ${item.copies > 1 ? `${counted(item.copies, 'time')} more` : 'again'}, as at ${padHex(item.sameAs, digits)}`;
}

/** A range through two stages, for a narrow pane: virtual, guest-physical and host-physical. */
export function routeLine(item: MapItem): string {
  const { va, gpa = 0n, pa, rights } = item;
  return `${[va, gpa, pa].map((address) => padHex(address)).join('→')} ${shortSize(extentOf(item))} ${rightsText(rights)}`;
}

export function listedHeading(digits: number): string {
  return `${'virtual'.padEnd(2 * digits + 1)}  ${'size'.padStart(7)}  rwxu  physical`;
}

export function listedLine({ va, pa, size, rights }: ListedRange, digits: number): string {
  return `${padHex(va, digits)}-${padHex(va + size - 1n, digits)}  ${shortSize(size).padStart(7)}  ${rights}  ${pa === undefined ? '?' : padHex(pa)}`;
}

/** Returns the formatter of `map leaves`. Only the address differs from one alias to the next, so the rest is kept. */
export function leafLines(digits: number): (leaf: Mapping) => string {
  let previous: Mapping | undefined;
  let rest = '';
  return (leaf) => {
    const { va, pa, size, rights } = leaf;
    if (
      previous?.pa !== pa ||
      previous.size !== size ||
      previous.gpa !== leaf.gpa ||
      previous.rights !== rights ||
      previous.memoryType !== leaf.memoryType
    ) {
      rest = `  ${padHex(pa, digits)}  ${shortSize(size).padEnd(4)}  ${rightsText(rights)}${typeNote(leaf)}`;
    }
    previous = leaf;
    return padHex(va, digits) + rest;
  };
}

const MOST_SECTIONS = 5;

/** To end a line with: `  .text (trampoline)`. */
export function nameNote({ sections = [], symbol }: Name): string {
  const [first, ...rest] = sections.slice(0, MOST_SECTIONS);
  const more = sections.length > MOST_SECTIONS ? [`and ${sections.length - MOST_SECTIONS} more`] : [];
  return first ? `  ${[symbol ? `${first} (${symbol})` : first, ...rest, ...more].join(' ')}` : '';
}

const typeNote = ({ memoryType, gpa }: Mapping) =>
  (gpa === undefined ? '' : `  gpa ${padHex(gpa)}`) + (memoryType ? `  ${memoryType}` : '');

function aliasNote({ copies, size, stride }: Run): string {
  return copies > 1
    ? `  ${counted(copies, 'alias', 'aliases')} of ${longSize(size)}, every ${longSize(stride)}`
    : '';
}

/** `PT[0..15]`. */
export function outlineName({ entry, lastIndex }: OutlineRow): string {
  return `${entry.level.name}[${entry.index}${lastIndex > entry.index ? `..${lastIndex}` : ''}]`;
}

export function outlineTarget(row: OutlineRow): string {
  if (row.kind === 'pages') {
    const { pa, size, rights, copies } = row.run;
    return `→ ${padHex(pa)} ${shortSize(size)} ${rightsText(rights)}${copies > 1 ? ` ×${copies}` : ''}`;
  }
  if (row.kind === 'table')
    return `→ ${row.table.level.name} ${padHex(row.table.pa)}${row.table.missing ? ', outside memory' : ''}`;
  return row.kind === 'self-map' ? 'self-map' : row.entry.level.explain(row.entry.value).summary;
}
