import { expect, test } from 'vitest';
import { openPaste } from '../../../src/session/pastes/open-text.ts';
import { pasting } from '../../support/pastes.ts';

const registersOf = (cpu, root) =>
  `CPU#${cpu}\nEIP=00100000 EFL=00000002 CPL=0\nCR0=80000011 CR2=00000000 CR3=${root} CR4=00000000\n`;

test.each([
  ['memory keeps the selected CPU', '0000000000002000: 0x00003003', '0x2000'],
  ["one CPU's registers goes to that CPU", registersOf(0, '00005000'), '0x5000'],
])('an answer with %s', async (_, answer, root) => {
  const machine = await pasting(registersOf(0, '00001000') + registersOf(1, '00002000'));
  await machine.run('cpu 1');
  await machine.perform(openPaste(machine.session, Buffer.from(answer), 'the answer'));
  expect(await machine.value('get cr3')).toBe(root);
});
