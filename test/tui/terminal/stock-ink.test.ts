import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { bundle } from '../../../scripts/build/index.js';
import { ROOT, scratch } from '../../support/files.ts';
import { launch } from '../../support/terminal.ts';

const files = scratch();

beforeAll(async () => {
  cpSync(join(ROOT, 'bin'), files.path('bin'), { recursive: true });
  symlinkSync(join(ROOT, 'fixtures'), files.path('fixtures'));
  await bundle(files.path('dist'), { stockInk: true });
});

function cellsOf(terminal) {
  const { cols, rows } = terminal.emulator;
  const describe = (cell) =>
    `${cell.getChars() || ' '}${[cell.getFgColor(), cell.isBold(), cell.isDim(), cell.isInverse(), cell.isUnderline()]}`;
  return Array.from({ length: rows }, (_, row) =>
    Array.from({ length: cols }, (_, column) => describe(terminal.cell(row, column))).join(),
  );
}

test.each([
  [80, 24],
  [120, 40],
  [200, 50],
])('at %i×%i the fast path draws the cells that stock Ink does', async (columns, rows) => {
  const ours = await launch(['self-map'], { columns, rows });
  const stock = await launch(['self-map'], { columns, rows, bin: files.path('bin/mmudbg.js') });
  for (const keys of [
    'ssssss',
    'nn',
    'v',
    't',
    'b',
    ':echo 页表 é',
    '\x02\x02',
    '\r',
    '?',
    'q+',
    '+:read 777000\rw',
    'O',
  ]) {
    for (const terminal of [ours, stock]) terminal.type(keys);
    await Promise.all([ours.settled(), stock.settled()]);
    expect(cellsOf(ours), keys).toEqual(cellsOf(stock));
  }
});
