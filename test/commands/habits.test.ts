import { expect, test } from 'vitest';
import { commands, mmudbg } from '../support/files.ts';
import { debugging, X86_TABLES } from '../support/session.ts';

// Virtual 0x200000 is physical 0x72445000.
const lesson = () =>
  debugging(X86_TABLES, 'poke64 0x72445000 0x1122334455667788', 'poke32 0x200000 0xbad', 'break miss');

test.each([
  ['info registers', 'regs'],
  ['i r', 'regs'],
  ['info reg $cr3', 'get cr3'],
  ['monitor info mem', 'map'],
  ['info tlb', 'map leaves'],
  ['info break', 'break'],
])('`%s` is `%s`', async (theirs, ours) => {
  const machine = await lesson();
  const expected = await machine.run(ours);
  expect(expected).not.toEqual([]);
  expect(await machine.run(theirs)).toEqual(expected);
});

test.each([
  ['x/2gx 0x200000', '00200000 → 72445000: 0x1122334455667788 0x0000000000000000'],
  ['x /2xh 0x200000', '00200000 → 72445000: 0x7788 0x5566'],
  ['x/2w 0x200ffc', '00200ffc → 72445ffc: 0x00000000 unmapped'],
  ['xp/1wx 0x200000', '00200000: 0x00000bad'],
  ['xp /2bd 0x72445000', '72445000: -120 119'],
  ['p $cr3>>12', '0x12345 = 74565'],
  ['print/t 0x5', '101'],
])('`%s` shows %s', async (command, text) => {
  const machine = await lesson();
  await machine.run(command);
  expect(machine.text).toBe(text);
});

test('where an address means two places, each form of `x` says which it took', async () => {
  const machine = await lesson();
  expect(await machine.last('x 0x200000 2')).toMatchObject({ bytes: ['0xad', '0xb'] });
  expect(machine.notices).toEqual([expect.stringMatching(/physical.*virtual 0x200000 is at 0x72445000/)]);
  expect(await machine.last('x/b 0x200000')).toMatchObject({
    va: '0x200000',
    pa: '0x72445000',
    bytes: ['0x88'],
  });
  expect(machine.notices).toEqual([expect.stringContaining('virtual address, as in gdb')]);
});

test.each([
  ['stepi', 'guest step'],
  ['x/4i $ip', 'no disassembly'],
  ['info cpus', 'cpu N'],
  ['info pci', 'mem | tlb'],
  ['p *0x200000', 'x/wx'],
  ['set cpl 0b11', 'for the binary number'],
])('`%s` points the way', async (command, hint) => {
  expect((await (await lesson()).error(command)).hint).toContain(hint);
});

test('so does `watch`, whose address is virtual in gdb', async () => {
  const machine = await lesson();
  await machine.run('watch 0x200000');
  expect(machine.notices).toEqual([expect.stringMatching(/physical.*virtual 0x200000 is at 0x72445000/)]);
});

test.each(['quit', 'exit'])('`%s` skips the rest, and keeps the exit status', (word) => {
  const run = mmudbg([
    'first-walk',
    ...commands('echo one', `expect cr2=1\n${word}\necho two`, 'echo three'),
  ]);
  expect(run).toMatchObject({ status: 1, stdout: 'one\n' });
});
