import { expect, test } from 'vitest';
import { debugging, LONG_MODE } from '../support/session.ts';

/** Applies what `why` suggests for a read, and makes that read. */
async function mended(machine, va) {
  const { fix } = await machine.last(`why ${va}`);
  return machine.last(fix, `read ${va}`);
}

test('a new table is not put in a frame that holds data', async () => {
  // Every frame but 0xb000 has a word at its end, which as a table entry would map a page.
  const data = [...'023456789acdef'].map((frame) => `poke32 0x${frame}ffc 0x5003`);
  const machine = await debugging('machine x86 ram=64K', data, 'set cr3 0x1000', 'set cr0 0x80010011');
  expect(await mended(machine, '0x5000')).toMatchObject({ outcome: 'ok' });
  expect(Number(await machine.value('peek32 0x1000')) & ~0xfff).toBe(0xb000);
  expect(await machine.run('map leaves')).toMatchObject([{ va: '0x5000' }]);
});

test('each new table, and the page, gets a frame of its own', async () => {
  const machine = await debugging(LONG_MODE);
  const { pa } = await mended(machine, '0x8000000000');
  const tables = (await machine.run('tree 4')).filter(({ type }) => type === 'table');
  // The four tables that were there, a PDPT, a directory and a page table, and the page.
  expect(new Set(['0x1000', ...tables.map((table) => table.pa), pa]).size).toBe(4 + 3 + 1);
});

test('a kernel is offered the frame with the number of its page, and user code is not', async () => {
  expect(await mended(await debugging(LONG_MODE), '0x3000')).toMatchObject({ pa: '0x3000' });
  // That frame is the page directory.
  const access = await mended(await debugging(LONG_MODE, 'set cpl 3'), '0x3000');
  expect(access.outcome).toBe('ok');
  expect(['0x1000', '0x2000', '0x3000', '0x4000']).not.toContain(access.pa);
});
