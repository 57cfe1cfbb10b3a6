import { expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

/** VSID 1 and page 0 hash to group 1. */
const PTE = 'entry 0x100040 0 0x5000 V vsid=1 pp=2';
const PPC = ['machine ppc32', 'set sdr1 0x100000', 'set sr0 0x20000001', 'set msr 0x30', PTE];

test('a fresh entry goes stale by a register alone: a write of SDR1 flushes nothing', async () => {
  const machine = await debugging(PPC, 'read 0');
  expect(await machine.run('read 0', 'set sdr1 0x200000', 'read 0')).toMatchObject([
    { tlb: 'hit', stale: false, pa: '0x5000' },
    { tlb: 'hit', stale: true, pa: '0x5000' },
  ]);
});

test('an entry whose referenced and changed bits alone differ is not blamed for a stale hit', async () => {
  const machine = await debugging(PPC, 'write 0 1', 'set sdr1 0x200000');
  for (const bits of ['', 'R', 'R C'])
    expect(await machine.last(`${PTE} ${bits}`, 'read 0', 'why')).toMatchObject({
      reasons: ['stale-entry'],
      blame: ['sdr1'],
    });
});
