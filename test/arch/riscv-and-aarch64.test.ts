// Expected values are from the RISC-V privileged specification 1.12 and the Arm ARM for Armv8.0.
import { describe, expect, test } from 'vitest';
import { debugging, last } from '../support/session.ts';

const tagsIn = async (machine) =>
  (await machine.run('tlb')).map(({ va, asid, global }) => `${va} ${global ? 'global' : asid}`);

describe('RISC-V', () => {
  const SV39 = [
    'machine riscv64',
    'entry 0x1000 0 0x40000000 V R W A',
    'entry 0x1000 1 0x80000000 V R A G',
    'set satp 0x8000000000000001',
    'set priv s',
  ];

  test('an Sv32 page may lie above 4 GiB', async () => {
    const machine = await debugging(
      'machine riscv32',
      'poke32 0x1000 0x801 0xfff00043',
      'poke32 0x2000 0xc0000043',
      'set satp 0x80000001',
      'set priv s',
    );
    expect(await machine.run('read 0x120', 'read 0x400120')).toMatchObject([
      { pa: '0x300000120' },
      { pa: '0x3ffc00120' },
    ]);
  });

  test('Bare and M-mode do not translate, but MPRV does for data', async () => {
    const machine = await debugging(SV39, 'set priv m');
    const accesses = await machine.run(
      'read 0x10',
      'set mstatus 0x20800',
      'read 0x10',
      'fetch 0x10',
      'set priv s',
      'set satp 0',
      'read 0x10',
    );
    expect(accesses.map(({ pa, tlb }) => [pa, tlb])).toEqual([
      ['0x10', 'bypass'],
      ['0x40000010', 'miss'],
      ['0x10', 'bypass'],
      ['0x10', 'bypass'],
    ]);
  });

  test('with ad=fault, a store needs D, and the entry is left alone', async () => {
    const machine = await debugging(SV39.with(0, 'machine riscv64 ad=fault'));
    expect(await machine.run('read 0', 'write 0 1', 'peek64 0x1000')).toMatchObject([
      { outcome: 'ok' },
      { fault: 'store-page-fault' },
      { value: '0x10000047' },
    ]);
    expect(await machine.last('entry 0x1000 0 0x40000000 V R W A D', 'write 0 1')).toMatchObject({
      outcome: 'ok',
    });
  });

  test('a new root under the same ASID leaves stale entries, and satp is to blame', async () => {
    const machine = await debugging(SV39, 'read 0', 'set satp.ppn 2');
    expect(await machine.run('read 0', 'why')).toMatchObject([
      { tlb: 'hit', stale: true },
      { blame: ['satp'], fix: ['sfence.vma 0x0'] },
    ]);
  });

  test.each([
    ['sfence.vma', []],
    ['sfence.vma 0', ['0x40000000 global']],
    ['sfence.vma x0, 7', ['0x0 0', '0x40000000 global']],
    ['sfence.vma 0x40000000 0', ['0x0 0', '0x40000000 global', '0x0 7']],
    ['sfence.vma 0x40000000', ['0x0 0', '0x0 7']],
  ])('after `%s` the TLB holds %j', async (fence, kept) => {
    expect(
      await tagsIn(await debugging(SV39, 'read 0', 'read 0x40000000', 'set satp.asid 7', 'read 0', fence)),
    ).toEqual(kept);
  });
});

describe('AArch64', () => {
  const on = (tcr) => [
    'machine aarch64',
    `set tcr_el1 ${tcr}`,
    'set ttbr0_el1 0x10000',
    'set sctlr_el1.m 1',
    'set el 1',
  ];

  test.each([
    ['4K, level 0', '0x500000010', '0x4'],
    ['4K, level 3', '0x500000027', '0x7'],
    ['16K, level 1', '0x500008011', '0x5'],
    ['64K, level 1', '0x500004010', '0x5'],
  ])('a block at %s is a translation fault', async (name, tcr, code) => {
    const entries = name.endsWith('3')
      ? ['poke64 0x10000 0x20003', 'poke64 0x20000 0x401']
      : ['poke64 0x10000 0x401'];
    expect(await last(on(tcr), entries, 'read 0')).toMatchObject({ fault: 'translation-fault', code });
  });

  test('a table descriptor that points at the root is a self-map', async () => {
    const machine = await debugging(on('0x19'), 'entry 0x10000 511 0x10000 TABLE AF');
    expect(await machine.last('read64 0x7ffffffff8')).toMatchObject({
      selfMap: true,
      pa: '0x10ff8',
      value: '0x10403',
    });
  });

  test('with the MMU off an address goes to the bus, if it is not too wide', async () => {
    const machine = await debugging('machine aarch64');
    expect(await machine.run('read 0x1234', 'read 0x1000000000000')).toMatchObject([
      { pa: '0x1234', tlb: 'bypass' },
      { fault: 'address-size-fault', code: '0x0' },
    ]);
  });

  test('EPD stops walks, and not hits', async () => {
    const machine = await debugging(on('0x19'), 'entry 0x10000 0 0 BLOCK AF', 'read 0', 'set tcr_el1.epd0 1');
    expect(await machine.run('read 0', 'tlbi vmalle1', 'read 0')).toMatchObject([
      { outcome: 'ok' },
      { fault: 'translation-fault', code: '0x4' },
    ]);
  });

  test.each([
    ['tlbi vmalle1is', []],
    ['tlbi aside1 1', ['0x40000000 global', '0x0 2']],
    ['tlbi vae1 0', ['0x0 1', '0x40000000 global']],
    ['tlbi vae1 0x40000000 9', ['0x0 1', '0x0 2']],
    ['tlbi vaae1 0', ['0x40000000 global']],
  ])('after `%s` the TLB holds %j', async (tlbi, kept) => {
    const blocks = ['entry 0x10000 0 0 BLOCK AF nG', 'entry 0x10000 1 0 BLOCK AF'];
    expect(
      await tagsIn(
        await debugging(
          on('0x19'),
          blocks,
          'set ttbr0_el1.asid 1',
          'read 0',
          'read 0x40000000',
          'set ttbr0_el1.asid 2',
          'read 0',
          tlbi,
        ),
      ),
    ).toEqual(kept);
  });
});

test('a RISC-V pointer to the root is no self-map, and hides no page', async () => {
  const sv39 = ['machine riscv64', 'set satp 8000000000000001', 'set priv s'];
  const machine = await debugging(sv39, 'entry 1000 0 1000 V', 'entry 1000 1 0 V R W');
  expect(await machine.run('map 0..40000000')).toMatchObject([
    { va: '0x1000', size: '0x1000' },
    { va: '0x200000', size: '0x200000' },
  ]);
  expect(await machine.last('read 1000')).toMatchObject({ outcome: 'ok', selfMap: false });
});

test('sstatus does not reach MPP and MPRV', async () => {
  const machine = await debugging('machine riscv64', 'set mstatus 21800', 'set sstatus 40000');
  expect(await machine.run('get mstatus', 'get sstatus')).toMatchObject([
    { value: '0x61800' },
    { value: '0x40000' },
  ]);
});

test('a hit that outlives EPD0 is blamed on EPD0', async () => {
  const setUp = [
    'machine aarch64',
    'set tcr_el1 800019',
    'set sctlr_el1.m 1',
    'set el 1',
    'set ttbr0_el1 1000',
  ];
  const machine = await debugging(
    setUp,
    'entry 1000 0 0 block AF ro',
    'read 0',
    'set tcr_el1.epd0 1',
    'read 0',
  );
  expect(await machine.last('why')).toMatchObject({ blame: ['tcr_el1.epd0'] });
});

test('entry reaches all of a high table whose granule is the larger', async () => {
  const machine = await debugging('machine aarch64', 'set tcr_el1 c0160019', 'entry 10000 600 20000 table');
  expect(await machine.value('peek64 112c0')).toBe('0x20003');
});
