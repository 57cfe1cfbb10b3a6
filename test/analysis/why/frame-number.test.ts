import { expect, test } from 'vitest';
import { debugging } from '../../support/session.ts';

const X86 = [
  'machine x86 ram=8M',
  'poke32 0x102000 0x101003',
  'poke32 0x101000 0x3',
  'poke32 0x103000 0x301003',
  'set cr3 0x102000',
  'set cr0 0x80010011',
];

test.each([0x103, 0x123])(
  'the directory entry %i is the number of its table, and no large page',
  async (value) => {
    const machine = await debugging(X86, `poke32 0x102004 0n${value}`);
    const { verdict, message, fix } = await machine.last('why 0x400000 write');
    expect({ verdict, fix }).toEqual({ verdict: 'tables', fix: ['poke32 0x102004 0x103003'] });
    expect(message).toMatch(/frame number/);
  },
);

test('where the flags hide which of two tables was meant, both are named', async () => {
  const machine = await debugging(X86, 'poke32 0x100000 0x302003', 'poke32 0x102004 0x103');
  expect((await machine.last('why 0x400000 write')).message).toMatch(
    /0x103000 bears out; 0x100000 would fit too/,
  );
});

test('the same slip is found on RISC-V', async () => {
  const machine = await debugging(
    'machine riscv64 ram=8M ram-base=0x80000000',
    'poke64 0x80100010 0x80101',
    'poke64 0x80101000 0x200000cf',
    'set satp 0x8000000000080100',
    'set priv s',
  );
  expect(await machine.last('why 0x80000100')).toMatchObject({ fix: ['poke64 0x80100010 0x20040401'] });
});

test('a directory with nothing but a self-map does map something', async () => {
  const machine = await debugging('poke32 0x1ffc 0x1003', 'set cr3 0x1000', 'set cr0 0x80010011');
  expect((await machine.last('why 0x400123')).message).toMatch(/nothing but the tables themselves/);
});
