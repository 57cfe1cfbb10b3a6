import { expect, test } from 'vitest';
import { debugging, X86_TABLES } from '../support/session.ts';

test('`tree` advises what narrows it, and a range does', async () => {
  const machine = await debugging(X86_TABLES, 'tree limit=2');
  expect(machine.notices).toEqual([expect.stringMatching(/narrow it with a DEPTH/)]);
  const rows = await machine.run('tree 2 0..0x1000 limit=2');
  expect(rows.map(({ pa }) => pa)).toEqual(['0x12345000', '0x12344000', '0x34567000']);
  expect(machine.notices).toEqual([]);
});
