import { expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const X86 = [
  'machine x86 ram=128M',
  'poke32 1000 2003',
  'poke32 2000 9003',
  'set cr3 1000',
  'set cr0 80010011',
];
const USED = [...X86, 'read 0', 'invlpg 0'];
const RISCV = ['machine riscv64 ram=128M', 'entry 1000 0 2000 V', 'set satp 8000000000000001', 'set priv s'];
const MAP = 'entry 2000 0 0 V R A';
const ARM = [
  'machine aarch64 ram=128M',
  'set tcr_el1 800019',
  'set ttbr0_el1 1000',
  'set sctlr_el1.m 1',
  'set el 1',
  'entry 1000 0 2000 TABLE',
  'read 0',
  'entry 1000 0 3000 TABLE',
];

const rulesOf = async (machine) => (await machine.run('check')).map(({ rule }) => rule);

test.each([
  ['a directory entry repointed', [...USED, 'poke32 1000 3003', 'read 1000000'], 'stale-parent'],
  ['one cleared after a reload of CR3', [...X86, 'read 0', 'set cr3 1000', 'poke32 1000 0'], 'stale-parent'],
  [
    'one changed again after its invalidation',
    [...USED, 'poke32 1000 3003', 'flush', 'poke32 1000 0'],
    'stale-parent',
  ],
  ['then invlpg of any address', [...USED, 'poke32 1000 3003', 'invlpg 80000000'], undefined],
  ['then a reload of CR3', [...USED, 'poke32 1000 3003', 'set cr3 1000'], undefined],
  ['in a space that no longer runs', [...USED, 'set cr3 5000', 'poke32 1000 0', 'set cr3 1000'], undefined],
  ['before first use', [...X86, 'translate 0', 'poke32 1000 3003'], undefined],
  ['with only more rights', [...USED, 'poke32 1000 2007'], undefined],
  ['with its page still in the TLB', [...X86, 'read 0', 'poke32 1000 0'], 'stale-tlb'],
  ['x86 caches no absent entry', [...X86, 'read 1000', 'poke32 2004 9003'], undefined],
  ['a table descriptor repointed', ARM, 'stale-parent'],
  ['then tlbi of an address under it', [...ARM, 'tlbi vae1 5000'], undefined],
  ['then tlbi of another', [...ARM, 'tlbi vae1 40000000'], 'stale-parent'],
  ['a PTE made valid after a fault', [...RISCV, 'read 0', MAP, 'read 0'], 'unfenced-mapping'],
  ['then a fence', [...RISCV, 'read 0', MAP, 'sfence.vma 0'], undefined],
  ['one that no walk has met', [...RISCV, MAP, 'read 0'], undefined],
])('%s', async (_what, setUp, rule) => {
  expect(await rulesOf(await debugging(setUp))).toEqual(rule ? [rule] : []);
});

test('it reverses with the journal', async () => {
  const machine = await debugging(USED, 'poke32 1000 3003');
  const { journal, mmu } = machine.session.machine;
  const { mark } = journal;
  mmu.invalidate(0n);
  expect(await rulesOf(machine)).toEqual([]);
  journal.undoTo(mark);
  expect(await rulesOf(machine)).toEqual(['stale-parent']);
});

test('A set in a cached RISC-V pointer is blamed on that entry, and not on satp', async () => {
  const machine = await debugging(RISCV, MAP, 'read 0', 'entry 1000 0 2000 V A');
  expect(await machine.run('check')).toContainEqual(
    expect.objectContaining({ rule: 'stale-tlb', blame: ['0x1000'] }),
  );
});
