import { expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const PAGING_ON = ['set cr3 0x1000', 'set cr0 0x80010011'];

test('an access at the top of a 32-bit address space wraps round to page 0', async () => {
  const machine = await debugging('entry 0x1000 1023 0x2000 P W', 'entry 0x2000 1023 0x5000 P W', PAGING_ON);
  expect(await machine.last('read 0xfffffffe')).toMatchObject({ outcome: 'fault' });
  expect(await machine.value('get cr2')).toBe('0x0');
  await machine.run('entry 0x1000 0 0x3000 P W', 'entry 0x3000 0 0x6000 P W', 'read 0');
  await machine.run('poke16 0x5ffe 0x2211', 'poke16 0x6000 0x4433');
  expect(await machine.run('read 0xfffffffe', 'read 0xfffffffe')).toMatchObject([
    { value: '0x44332211' },
    { value: '0x44332211', tlb: 'hit' },
  ]);
});

test.each([
  ['first', 0],
  ['second', 1],
])('an access across two pages is stale when only the %s is', async (_which, index) => {
  const machine = await debugging('poke32 0x1000 0x2003', 'poke32 0x2000 0x5003 0x6003', PAGING_ON);
  expect(await machine.run('read 0xffe', `entry 0x2000 ${index} 0x9000 P W`, 'read 0xffe')).toMatchObject([
    { stale: false },
    { stale: true },
  ]);
});
