import { expect, test } from 'vitest';
import { hex, LONG_MODE, run } from '../support/session.ts';

const pages = (count, entryOf) =>
  Array.from({ length: count }, (_, index) => `entry 0x4000 ${index} ${entryOf(index)}`);
const frame = (index) => hex(0x100000 + index * 0x1000);

test('a page amid a run is set apart by NX, which is in the high word of its entry', async () => {
  const entries = pages(5, (index) => `${frame(index)} P W ${index === 2 ? 'NX' : ''}`);
  expect(await run(LONG_MODE, entries, 'map')).toMatchObject([
    { va: '0x0', size: '0x2000', rights: 'rwx-' },
    { va: '0x2000', size: '0x1000', rights: 'rw--' },
    { va: '0x3000', size: '0x2000', rights: 'rwx-' },
  ]);
});

test('a small page and the large page that continues it are two ranges', async () => {
  const entries = ['entry 0x4000 511 0x3ff000 P W', 'entry 0x3000 1 0x400000 P W PS'];
  expect(await run(LONG_MODE, entries, 'map')).toMatchObject([
    { va: '0x1ff000', size: '0x1000', pageSize: '0x1000' },
    { va: '0x200000', size: '0x200000', pageSize: '0x200000' },
  ]);
});

test('aliases of a frame keep their own rights', async () => {
  const entries = pages(2, (index) => `0x9000 P ${index ? 'W' : ''}`);
  expect(await run(LONG_MODE, entries, 'map')).toMatchObject([
    { va: '0x0', rights: 'r-x-' },
    { va: '0x1000', rights: 'rwx-' },
  ]);
});

test('a range that ends within a table leaves out the pages after its end', async () => {
  const entries = pages(8, (index) => `${frame(index)} P W`);
  expect(await run(LONG_MODE, entries, 'map 0..0x3000')).toMatchObject([{ va: '0x0', size: '0x3000' }]);
});
