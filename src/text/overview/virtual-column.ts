// An address space as the books draw it: boxes in a column, with high addresses at the top.

import type { Evidence } from '../../analysis/overview/evidence.ts';
import { hiddenGap, type Region } from '../../analysis/overview/regions.ts';
import { padHex } from '../../core/format.ts';
import { SPACES } from '../address-space.ts';
import { fit, type Line, type Tone } from './drawing.ts';
import {
  contentsOf,
  evidenceText,
  mappedSize,
  nameOf,
  offsetText,
  ownerOf,
  pointersIn,
  rightsOf,
  roughSize,
} from './words.ts';

export interface ColumnRow {
  readonly line: Line;
  /** On the row that names it. */
  readonly region?: Region;
}

/** Of the size and the rights. */
const FIGURES_WIDTH = 11;
/** With more room than this, a box also gives its evidence. */
const ROOM_FOR_EVIDENCE = 70;
const NAME_WIDTH = 40;

function toneOf(region: Region): Tone {
  const [role, another] = new Set(region.pieces.map(({ label }) => label.role));
  if (!another && role === 'self-map') return 'tables';
  if (!another && role === 'devices') return 'devices';
  if (!another && role === 'aliases') return 'mapped-twice';
  const owner = ownerOf(region);
  return owner === 'user' || owner === 'kernel' ? owner : 'plain';
}

function wording(region: Region, evidence: Evidence, width: number): Line {
  const pointers = pointersIn(region, evidence);
  const mark = pointers.length > 0 ? ` ←${pointers.join(',')}` : '';
  const own = width < ROOM_FOR_EVIDENCE ? width : NAME_WIDTH;
  const name = fit(nameOf(region), own - mark.length).trimEnd();
  const spare = own - mark.length - name.length;
  return [
    [name, toneOf(region)],
    [spare > 4 ? fit(` ${contentsOf(region)}`, spare) : ' '.repeat(spare), 'plain'],
    [mark, 'heading'],
    [own < width ? fit(`  ${evidenceText(region)}`, width - own) : '', 'frame'],
  ];
}

/** Every row is `width` wide. Each region has its first address beside its lowest row. */
export function virtualColumn(
  regions: readonly Region[],
  evidence: Evidence,
  digits: number,
  width: number,
): ColumnRow[] {
  const inner = width - digits - 3;
  const margin = ' '.repeat(digits + 1);
  const boxed = (address: string, content: Line): Line => [
    [address.padEnd(digits + 1), 'plain'],
    ['│', 'frame'],
    ...content,
    ['│', 'frame'],
  ];
  const rows = regions.toReversed().flatMap((region, index, all) => {
    const gap = (all[index - 1]?.start ?? region.end) - region.end;
    const caption = ` ${roughSize(gap)} gap `;
    const rule = caption.padStart((inner + caption.length) >> 1, '╌').padEnd(inner, '╌');
    const [address, offset] = [padHex(region.start, digits), offsetText(region)];
    const named = boxed(offset ? '' : address, [
      [hiddenGap(region) ? '⋮' : ' ', 'heading'],
      ...wording(region, evidence, inner - 2 - FIGURES_WIDTH),
      [` ${roughSize(mappedSize(region)).padStart(5)} ${rightsOf(region)} `, 'plain'],
    ]);
    const own: ColumnRow[] = [{ line: named, region }];
    if (gap > 0n) own.unshift({ line: [[`${margin}├${rule}┤`, 'frame']] });
    if (offset) own.push({ line: boxed(address, [[fit(`   ${offset}`, inner), toneOf(region)]]) });
    return own;
  });
  const last = padHex((regions.at(-1)?.end ?? 1n) - 1n, digits);
  const title = ` ${SPACES[evidence.stage ?? 'plain'][0]} `;
  const top: Line = [
    [`${last} ┌─`, 'frame'],
    [title, 'heading'],
    [`${' size rwxu '.padStart(inner - 1 - title.length, '─')}┐`, 'frame'],
  ];
  return [{ line: top }, ...rows, { line: [[`${margin}└${'─'.repeat(inner)}┘`, 'frame']] }];
}
