import { expect, test } from 'vitest';
import { debugging, hex } from '../support/session.ts';

/** 32-bit paging that maps the first 256 MiB with 4 MiB pages. */
const LARGE_PAGES = [
  'set cr4.pse 1',
  ...Array.from({ length: 64 }, (_, page) => `entry 0x1000 ${page} ${hex(page << 22)} P W PS`),
  'set cr3 0x1000',
  'set cr0 0x80010011',
];

test('a large page goes to the set of its own page number, so neighbours do not evict each other', async () => {
  const machine = await debugging('machine x86 tlb=4 ways=1', LARGE_PAGES, 'sweep 0 0x1000000 4M');
  expect(await machine.run('tlb')).toMatchObject(
    [0, 1, 2, 3].map((page) => ({ slot: page, va: hex(page << 22) })),
  );
});

test('the random policy evicts within the set', async () => {
  const machine = await debugging('machine x86 tlb=4 ways=2 policy=random', LARGE_PAGES);
  // Two even pages fill set 0; then 32 odd ones compete for set 1.
  await machine.run('read 0', 'read 0x800000', 'sweep 0x400000 0x10000000 8M');
  expect(await machine.run('read 0', 'read 0x800000', 'stats')).toMatchObject([
    { tlb: 'hit' },
    { tlb: 'hit' },
    { evictions: 30 },
  ]);
});
