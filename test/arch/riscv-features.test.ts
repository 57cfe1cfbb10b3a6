// What the vectors leave out. The expected values follow from the RISC-V privileged specification.
import { describe, expect, test } from 'vitest';
import { debugging, last, run } from '../support/session.ts';

const HART = ['machine riscv64 ram=128M ram-base=0x80000000', 'set priv s'];
/** Page 0x1000 is frame 0x80100000, with A clear. */
const PAGED = [
  ...HART,
  'set satp 0x8000000000080001',
  'entry 0x80001000 0 0x80002000 V',
  'entry 0x80002000 0 0x80003000 V',
  'entry 0x80003000 1 0x80100000 V R W',
];
const below = (top, config = '0xf') => [`set pmpaddr0 ${top}/4`, `set pmpcfg0 ${config}`];
/** As OpenSBI leaves it: its own 512 KiB closed, and the rest open. */
const FIRMWARE = ['set pmpaddr0 0x2000ffff', 'set pmpaddr1 0x3fffffffffffff', 'set pmpcfg0 0x1f18'];

describe('PMP', () => {
  test('is absent until one of its registers is set', async () => {
    expect(await last(...HART, 'read 0x80000000')).toMatchObject({ outcome: 'ok' });
    expect(await last(...HART, 'set pmpaddr3 1', 'read 0x80000000')).toMatchObject({ code: '0x5' });
  });

  test.each([
    ['a short TOR entry', [...PAGED, ...below('0x80100000')], 'write 0x1000 1', 'pmpaddr0'],
    ['a table beyond it', [...PAGED, ...below('0x80003000')], 'read 0x1000', 'pmpaddr0'],
    ['a read-only table', [...PAGED, ...below('0x88000000', '0x9')], 'read 0x1000', 'pmpcfg0'],
    ['an empty TOR entry', [...HART, 'set pmpcfg0 0xf'], 'read 0x80000000', 'pmpaddr0'],
    [
      'a high bottom',
      [...HART, ...below('0x80001000', '0xf00'), 'set pmpaddr1 0x22000000'],
      'read 0x80000000',
      'pmpaddr0',
    ],
    [
      'a small NAPOT entry',
      [...HART, 'set pmpaddr0 0x200001ff', 'set pmpcfg0 0x1f'],
      'read 0x80001000',
      'pmpaddr0',
    ],
    [
      'a partial match',
      [...HART, 'set pmpaddr0 0x20000000', 'set pmpcfg0 0x17'],
      'read64 0x80000000',
      'pmpaddr0',
    ],
    ['a lock', [...HART, 'set priv m', ...below('0x88000000', '0x89')], 'write 0x80000000 1', 'pmpcfg0'],
    ['MPRV', [...HART, 'set priv m', 'set mstatus 0x20800', 'set pmpcfg0 0'], 'read 0x80000000', 'pmpcfg0'],
    ['RV32', ['machine riscv32', 'set pmpaddr4 0x400', 'set pmpcfg1 0x9'], 'write 0 1', 'pmpcfg1'],
  ])('is blamed for %s, with a fix that works', async (_, setUp, access, culprit) => {
    const machine = await debugging(...setUp);
    expect((await machine.last(access)).fault).toMatch(/access-fault/);
    const why = await machine.last('why');
    expect(why).toMatchObject({ verdict: 'register', blame: [culprit] });
    expect(await machine.last(why.fix, access)).toMatchObject({ outcome: 'ok' });
  });

  test.each([
    ["firmware's memory", [...HART, ...FIRMWARE], '0x80000000'],
    ['a null pointer', [...HART, 'set pmpaddr0 0x20ffffff', 'set pmpcfg0 0x1f'], '0'],
  ])('is not blamed for %s', async (_, setUp, va) => {
    expect(await last(...setUp, `why ${va} read`)).toMatchObject({ verdict: 'access', fix: [] });
  });

  test('binds an access that hits the TLB', async () => {
    const hit = await last(...PAGED, 'read 0x1000', ...below('0x80100000'), 'read 0x1000');
    expect(hit).toMatchObject({ tlb: 'hit', code: '0x5' });
  });

  test('checks only the bytes that spill into the second page', async () => {
    const next = ['entry 0x80003000 2 0x80101000 V R', ...below('0x80101004')];
    expect(await last(...PAGED, ...next, 'read64 0x1ffc')).toMatchObject({ outcome: 'ok' });
    expect(await last(...PAGED, ...next, 'read64 0x1ffd')).toMatchObject({ code: '0x5' });
  });

  test('has its ranges listed by priority', async () => {
    expect(await run(...HART, ...FIRMWARE, 'pmp')).toMatchObject([
      { type: 'pmp-range', pa: '0x0', size: '0x80000000', entry: 1, rights: 'rwx' },
      { pa: '0x80000000', size: '0x80000', entry: 0, match: 'NAPOT', rights: '---', machineRights: 'rwx' },
      { pa: '0x80080000', entry: 1, locked: false },
    ]);
  });

  test('has its registers decoded', async () => {
    const [config, address] = await run(...HART, ...FIRMWARE, 'decode pmpcfg0 0x8b', 'decode pmpaddr0');
    expect(config.fields[0].meaning).toBe('TOR rw-, locked');
    expect(address.readings).toContain('as NAPOT, which pmpcfg0 selects: 0x80000000-0x8007ffff');
  });
});

test.each([
  [[], 'scause', 'stval'],
  [['set medeleg 0xb000'], 'mcause', 'mtval'],
  [['set priv m'], 'mcause', 'mtval'],
])('an access fault after %j is recorded in %s', async (setUp, cause, address) => {
  const machine = await debugging(...HART, ...below('0x88000000', '0x88'), ...setUp, 'read 0x80000010');
  expect([await machine.value(`get ${cause}`), await machine.value(`get ${address}`)]).toEqual([
    '0x5',
    '0x80000010',
  ]);
  expect(await machine.value(`get ${cause === 'scause' ? 'mcause' : 'scause'}`)).toBe('0x0');
});

test('ADUE makes a hart with Svade set A itself', async () => {
  const svade = [`${PAGED[0]} ad=fault`, ...PAGED.slice(1)];
  expect(await last(...svade, 'read 0x1000')).toMatchObject({ code: '0xd' });
  expect(await last(...svade, 'set menvcfg.adue 1', 'read 0x1000')).toMatchObject({ outcome: 'ok' });
});

test('a memory type needs PBMTE', async () => {
  const typed = [...PAGED, 'poke64 0x80003008 0x40000000200400c7', 'set menvcfg 0'];
  expect(await last(...typed, 'why 0x1000')).toMatchObject({
    verdict: 'register',
    blame: expect.arrayContaining(['menvcfg.pbmte']),
  });
  expect(await last(...typed, 'set menvcfg.pbmte 1', 'map')).toMatchObject({ memoryType: 'IO' });
});

test.each([
  ['set menvcfg.pmm 2', /Pointer masking/],
  ['set mseccfg.mml 1', /Smepmp/],
  ['set menvcfg.sse 1', /Shadow stacks/],
])('after `%s` the answer says what is not modelled', async (command, pattern) => {
  const machine = await debugging(...PAGED, command, 'why 0x1000');
  expect([machine.text, ...machine.notices].join('\n')).toMatch(pattern);
});
