import { expect, test } from 'vitest';
import { debugging, X86_TABLES } from '../support/session.ts';

test('`tree` advises only what narrows it, and says what does not', async () => {
  const machine = await debugging(X86_TABLES, 'tree limit=2');
  expect(machine.notices).toEqual([expect.stringMatching(/narrow it with a DEPTH/)]);
  await machine.run('tree 2 0..0x1000');
  expect(machine.notices).toEqual([expect.stringMatching(/not narrowed by a range/)]);
});
