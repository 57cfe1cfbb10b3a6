import { expect, test } from 'vitest';
import { sentence } from '../../src/text/sentence.ts';
import { debugging } from '../support/session.ts';

test.each([
  ['riscv64', 'satp has a root', 'satp has a root.'],
  ['riscv64', 'menvcfg is not given', 'menvcfg is not given.'],
  ['riscv64', 'index 3 is empty', 'Index 3 is empty.'],
  ['soft', 'user mode has jumped', 'User mode has jumped.'],
  ['x86', 'sp points nowhere', 'sp points nowhere.'],
])('on %s, "%s" becomes "%s"', async (name, clause, expected) => {
  const { session } = await debugging(`machine ${name}`);
  expect(sentence(clause, session.machine)).toBe(expected);
});
