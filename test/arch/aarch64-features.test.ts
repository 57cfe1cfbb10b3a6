// What the vectors leave out. The expected values are from the Arm ARM.
import { describe, expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const RAM = 'machine aarch64 ram=128M ram-base=0x40000000';
const EL1 = [RAM, 'set tcr_el1 0x280190019', 'set ttbr0_el1 0x40001000', 'set sctlr_el1.m 1', 'set el 1'];
const EL2 = [RAM, 'set el 2', 'set tcr_el2 0x80820019', 'set ttbr0_el2 0x40001000', 'set sctlr_el2.m 1'];
const block = (flags) => `entry 0x40001000 1 0x40000000 BLOCK ${flags}`;
const last = async (...lines) => (await debugging()).last(...lines);
/** Cortex-A53's. */
const ARMV8_0 = ['set id_aa64mmfr0_el1 0x1122', 'set id_aa64mmfr1_el1 0', 'set id_aa64mmfr2_el1 0'];

test.each([
  ['HA', ['set tcr_el1.ha 1', block('')], 'read 0x40000000', '0x9'],
  [
    'HPD',
    ['set tcr_el1.hpd0 1', 'entry 0x40001000 0 0x40002000 TABLE APTable2', 'poke64 0x40002000 0x401'],
    'write 0 0',
    '0xe',
  ],
  ['small spaces', ['set tcr_el1.t0sz 0n40', 'poke64 0x40001000 0x401'], 'read 0', '0x4'],
  ['44 physical bits', ['set tcr_el1.ips 4', 'entry 0x40001000 0 0x10000000000 BLOCK AF'], 'read 0', '0x1'],
])('%s: a script has it, unless its ID registers say not', async (_name, setUp, access, code) => {
  expect(await last(EL1, setUp, access)).toMatchObject({ outcome: 'ok' });
  expect(await last(EL1, ARMV8_0, setUp, access)).toMatchObject({ code });
});

test('a write through a clean TLB entry walks again and clears AP2', async () => {
  const machine = await debugging(
    EL1,
    'set tcr_el1.ha 1',
    'set tcr_el1.hd 1',
    block('RO DBM'),
    'read 0x40100000',
  );
  expect(await machine.value('peek64 0x40001008')).toBe('0x8000040000481');
  await machine.run('walk 0x40100000 write', 'step 20');
  expect(machine.text).toContain('mark L1[1] dirty (AP2)');
  expect(await machine.value('peek64 0x40001008')).toBe('0x8000040000401');
});

test('EPAN covers a kernel page that EL0 may execute', async () => {
  const setUp = [...EL1, block('AF'), 'set pan 1'];
  expect(await last(setUp, 'read 0x40000000')).toMatchObject({ outcome: 'ok' });
  expect(await last(setUp, 'set sctlr_el1.epan 1', 'read 0x40000000')).toMatchObject({ code: '0xd' });
});

test("E0PD stops a TLB hit too, and the access is user mode's mistake", async () => {
  const high = [
    'set ttbr1_el1 0x40001000',
    block('AF USER'),
    'read 0xffffff8040000000',
    'set tcr_el1.e0pd1 1',
  ];
  expect(await (await debugging(EL1, high)).run('set el 0', 'read 0xffffff8040000000', 'why')).toMatchObject([
    { code: '0x4' },
    { verdict: 'access', fix: [] },
  ]);
});

describe('an unaligned access', () => {
  test.each([
    ['without MAIR', [], undefined],
    ['to Normal memory', ['set mair_el1 0x44'], undefined],
    ['to Device memory', ['set mair_el1 0xff04'], '0x21'],
    ['under SCTLR.A', ['set sctlr_el1.a 1'], '0x21'],
    ['with the MMU off', ['set sctlr_el1.m 0'], '0x21'],
  ])('%s', async (_name, setUp, code) => {
    const [aligned, unaligned] = await (await debugging(EL1, block('AF'), setUp)).run(
      'read32 0x40100004',
      'read64 0x40100004',
    );
    expect([aligned.outcome, unaligned.code]).toEqual(['ok', code]);
  });
});

test.each([
  ['0x00', 'Device-nGnRnE'],
  ['0x04', 'Device-nGnRE'],
  ['0x0c', 'Device-GRE'],
  ['0x44', 'Normal-NC'],
  ['0xbb', 'Normal-WT'],
  ['0xff', 'Normal-WB'],
  ['0xf0', 'Normal-WB'],
  ['0x4f', 'Normal-inner-WB-outer-NC'],
])('the attribute %s is %s', async (attribute, memoryType) => {
  expect(await last(EL1, `set mair_el1.attr2 ${attribute}`, 'decode entry 0x40b')).toMatchObject({
    memoryType,
  });
});

test.each([
  ['0x2b', /^translation fault at level -1$/],
  ['0x96000015', /external abort on the walk at level 1, data abort/],
  ['0x96000051', /tag check fault.*write/],
  ['0x30', /TLB conflict/],
  ['0x3f', /reserved/],
  ['0x56000000', /not an abort: system call/],
])('the syndrome %s is put in words', async (code, words) => {
  expect((await last(RAM, `decode fault ${code}`)).meaning).toMatch(words);
});

describe('a contiguous group', () => {
  const page = (index, frame = index, flags = 'CONT') =>
    `entry 0x40003000 ${index} ${(0x40100000 + frame * 0x1000).toString(16)} PAGE AF PXN UXN ${flags}`;
  const tables = [...EL1, 'entry 0x40001000 0 0x40002000 TABLE', 'entry 0x40002000 0 0x40003000 TABLE'];
  const group = Array.from({ length: 16 }, (_, index) => page(index));

  test.each([
    ['that agrees', [], undefined],
    ['with a stray frame', page(3, 40), 'error'],
    ['with other rights', page(3, 3, 'CONT RO'), 'error'],
    ['with one bit clear', page(3, 3, ''), 'error'],
    ['with a hole', 'poke64 0x40003018 0', 'warning'],
  ])('%s', async (_name, edit, severity) => {
    expect(await (await debugging(tables, group, edit)).run('check')).toMatchObject(
      severity ? [{ rule: 'contiguous-mismatch', severity, blame: ['0x40003018'] }] : [],
    );
  });
});

describe('EL2', () => {
  test('has the fields of TCR_EL2 where E2H puts them', async () => {
    expect(await last(RAM, 'set tcr_el2.ha 1', 'get tcr_el2')).toMatchObject({ value: '0x200000' });
    expect(await last(RAM, 'set hcr_el2.e2h 1', 'set tcr_el2.ha 1', 'get tcr_el2')).toMatchObject({
      value: '0x8000000000',
    });
  });

  test("is not reached by EL1's invalidations, nor EL1 by its TLB entries", async () => {
    const machine = await debugging(EL2, block('AF'), 'read 0x40000000');
    expect(await machine.last('tlbi vmalle1', 'read 0x40000000')).toMatchObject({ tlb: 'hit' });
    expect(await machine.last('tlbi vae2 0x40000000', 'read 0x40000000')).toMatchObject({ tlb: 'miss' });
    expect(
      await machine.last(
        'set ttbr0_el1 0x40002000',
        'set tcr_el1 0x19',
        'set sctlr_el1.m 1',
        'set el 1',
        'read 0x40000000',
      ),
    ).toMatchObject({
      outcome: 'fault',
    });
  });

  test('is the kernel that `why` means there, and its registers take the blame', async () => {
    const answer = await last(
      EL2,
      block('AF'),
      'set tcr_el2.t0sz 0n16',
      'set ip 0x40080000',
      'why 0x40080000 fetch kernel',
    );
    expect(answer).toMatchObject({ verdict: 'register', blame: ['tcr_el2.t0sz'] });
  });
});

test('an answer says that QEMU honours HPD on a CPU that lacks it', async () => {
  const { message } = await last(EL1, ARMV8_0, block('AF'), 'set tcr_el1.hpd0 1', 'why 0x40000000');
  expect(message).toMatch(/HPD.*QEMU/);
});

test('an answer says that stage 2 is on, where the source lacks its registers', async () => {
  const machine = await debugging(EL1, block('AF'), 'set hcr_el2.vm 1', 'assume nothing', 'map');
  expect(machine.notices.join()).toMatch(/stage 2 on, but the source does not give VTCR_EL2/);
});

test.each([
  ['where there is no memory', EL1],
  ['in RAM', ['machine aarch64', ...EL1.slice(1)]],
  ['with T1SZ unset too', [...EL1, 'set tcr_el1.t1sz 0']],
])('a TTBR of 0, %s, was probably never set', async (_name, setUp) => {
  expect(await last(setUp, block('AF'), 'why 0xffffff8000080000')).toMatchObject({
    verdict: 'register',
    blame: expect.arrayContaining(['ttbr1_el1']),
    message: expect.stringContaining('probably never set'),
  });
});
