import { expect, test } from 'vitest';
import { debugging, LONG_MODE } from '../../support/session.ts';

/** Applies what `why` suggests for a read, and makes that read. */
async function mended(machine, va) {
  const { fix } = await machine.last(`why ${va}`);
  return machine.last(fix, `read ${va}`);
}

/** A 32-bit kernel whose code runs at 0x5000, and is mapped only at 0xc0001000. */
const HIGH_ONLY = [
  'set cr3 0x1000',
  'set cr0 0x80010011',
  'entry 0x1000 768 0x2000 P W',
  'entry 0x2000 1 0x5000 P W',
];

test('a new table is not put in a frame that holds data', async () => {
  // Every other frame but 0xb000 has a word at its end, which as a table entry would map a page.
  const data = [...'0346789acdef'].map((frame) => `poke32 0x${frame}ffc 0x5003`);
  const machine = await debugging('machine x86 ram=64K', data, HIGH_ONLY);
  await machine.run((await machine.last('why 0x5000 fetch')).fix);
  expect(Number(await machine.value('peek32 0x1000')) & ~0xfff).toBe(0xb000);
  expect(await machine.run('map leaves')).toMatchObject([
    { va: '0x5000', pa: '0x5000' },
    { va: '0xc0001000' },
  ]);
});

test('nor in video memory, nor where the kernel is loaded', async () => {
  const small = await debugging('machine x86 ram=960K', HIGH_ONLY);
  const large = await debugging('machine x86 ram=128M', HIGH_ONLY);
  const tables = [];
  for (const machine of [small, large]) {
    await machine.run((await machine.last('why 0x5000 fetch')).fix);
    tables.push(Number(await machine.value('peek32 0x1000')) & ~0xfff);
  }
  expect(tables[0]).toBeGreaterThan(0);
  expect(tables[0]).toBeLessThan(0xa0000);
  expect(tables[1]).toBeGreaterThan(0x2000000);
});

test('each new table gets a frame of its own', async () => {
  const machine = await debugging('machine x86 ram=128M', LONG_MODE, 'fill64 0x4800 16 0x100003 0x1000');
  const { pa } = await mended(machine, '0xfee00000');
  const tables = (await machine.run('tree 4')).filter(({ type }) => type === 'table');
  // The four tables that were there, a directory and a page table, and the page.
  expect(new Set([...tables.map((table) => table.pa), pa]).size).toBe(4 + 2 + 1);
});

test("a kernel's identity map is extended for the kernel, and not for user code", async () => {
  const identity = [...LONG_MODE, 'entry 0x4000 2 0x2000 P W'];
  expect(await mended(await debugging(identity), '0x3000')).toMatchObject({ pa: '0x3000' });
  // That frame is the page directory.
  expect(await (await debugging(identity, 'set cpl 3')).last('why 0x3000')).toMatchObject({ fix: [] });
});
