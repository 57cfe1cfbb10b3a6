import { expect, test } from 'vitest';
import { debugging, X86_TABLES } from '../support/session.ts';

test('a fresh entry goes stale by a register alone: a write of satp flushes nothing', async () => {
  const machine = await debugging('machine riscv64', 'set priv s', 'set satp 0x8000000000000001');
  await machine.run('entry 0x1000 0 0 V R A', 'entry 0x2000 0 0x40000000 V R A', 'read 0');
  expect(await machine.run('read 0', 'set satp 0x8000000000000002', 'read 0')).toMatchObject([
    { tlb: 'hit', stale: false, pa: '0x0' },
    { tlb: 'hit', stale: true, pa: '0x0' },
  ]);
});

test('an entry whose accessed bit alone has changed is not blamed for a stale hit', async () => {
  const machine = await debugging(X86_TABLES, 'read 0', 'entry 0x12344000 0 0x9000 P W', 'read 0');
  expect(await machine.last('why')).toMatchObject({ reasons: ['stale-entry'], blame: ['0x12344000'] });
});
