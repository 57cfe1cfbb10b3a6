import type { CurvePoint } from '../analysis/trace/replay.ts';
import { longSize } from '../core/format.ts';
import { columns } from './columns.ts';

/** Where each decade starts. The last ends at 100%. */
const TICKS = ['0.01%', '0.1%', '1%', '10%'];
const DECADE = 6;
const RATE_WIDTH = 7;

export function rateText(rate: number): string {
  if (rate > 0 && rate < 1e-5) return '<0.001%';
  return `${(100 * rate).toFixed(rate < 0.01 ? 3 : 1)}%`;
}

function bar({ missRate }: CurvePoint): string {
  const length = Math.max(missRate > 0 ? 1 : 0, Math.round(DECADE * (TICKS.length + Math.log10(missRate))));
  return `${rateText(missRate).padStart(RATE_WIDTH)} │${'━'.repeat(length)}`;
}

/** A row for each size of TLB, and in it a bar for each size of page. */
export function missCurve(curve: readonly CurvePoint[], ownEntries: number): string[] {
  const pageSizes = [...new Set(curve.map(({ pageSize }) => pageSize))];
  const rows = [...new Set(curve.map(({ entries }) => entries))].map((size) => [
    `${size === ownEntries ? '▸' : ' '}${String(size).padStart(6)}`,
    ...curve.filter(({ entries }) => entries === size).map(bar),
  ]);
  const axis = ' '.repeat(RATE_WIDTH + 1) + TICKS.map((tick) => tick.padEnd(DECADE)).join('');
  return [
    'Miss rate by TLB size, on a log scale:',
    ...columns([
      ['entries', ...pageSizes.map((size) => `pages of ${longSize(size)}`)],
      ...rows,
      ['', ...pageSizes.map(() => axis)],
    ]),
  ];
}
