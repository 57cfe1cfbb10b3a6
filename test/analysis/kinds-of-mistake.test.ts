// Each kind of mistake in the modes where it can be made, and look-alikes that are no mistake.
import { describe, expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const X32 = ['machine x86 ram=128M', 'set cr3 1000', 'set cr0 80010011'];
const PAE = [...X32, 'set cr4 20', 'set efer 800'];
const L4 = [...X32, 'set cr4 20', 'set efer d00'];
const L5 = [...L4, 'set cr4.la57 1'];
const RAM = 'ram=128M ram-base=0x80000000';
const SV32 = [`machine riscv32 ${RAM}`, 'set satp 80080001', 'set priv s'];
const SV39 = [`machine riscv64 ${RAM}`, 'set satp 8000000000080001', 'set priv s'];
const ARM = [
  'machine aarch64 ram=128M ram-base=0x40000000',
  'set tcr_el1 580190019',
  'set ttbr0_el1 40010000',
  'set sctlr_el1 1',
  'set el 1',
];
const MIPS = ['machine mips32 ram=128M', 'set context 80800000', 'set os.refill 1'];
const SOFT = ['machine soft ram=128M', 'set mmu 1', 'set os.table 1000', 'set os.count 1'];
const PPC = ['machine ppc32 ram=128M', 'set sdr1 100000', 'set msr.dr 1'];
const L4_TABLES = [...L4, 'poke64 1000 2007', 'poke64 2000 3007', 'poke64 3000 4007'];
const PCID_1_CACHED = [
  ...L4,
  'set cr4.pcide 1',
  'set cr3 1001',
  'poke64 1000 2003',
  'poke64 2000 3003',
  'poke64 3000 200081',
  'read 0',
];
const ASID_0_CACHED = [...ARM, 'poke64 40010000 40000c81', 'read 0'];
const filled = (size, table, value) =>
  `poke${size} ${table} ${Array(32_768 / size - 1)
    .fill(value)
    .join(' ')}`;

const MISTAKES = [
  ['virtual-address', X32, 'poke32 1c00 c0002003', '0x1c00'],
  ['virtual-address', X32, 'set cr3 c0001000', 'cr3'],
  ['virtual-address', [...X32, 'poke32 1000 2003'], 'poke32 2004 c0105003', '0x2004'],
  ['virtual-address', L4, 'poke64 1000 ffffffff80002003', '0x1000'],
  ['virtual-address', L4, 'set cr3 ffffffff80001000', 'cr3'],
  ['virtual-address', L5, 'poke64 1000 ff11000000002003', '0x1000'],
  ['virtual-address', [...SV32, 'poke32 80001000 20000801'], 'poke32 80002000 300414c3', '0x80002000'],
  ['virtual-address', SV39, 'poke64 80001000 3fffffffe0000801', '0x80001000'],
  ['virtual-address', ARM, 'poke64 40010000 ffff000040011003', '0x40010000'],
  ['unshifted-address', SV39, 'poke64 80001000 80002001', '0x80001000'],
  ['unshifted-address', SV39, 'set satp 8000000080001000', 'satp'],
  ['unaligned-root', [...X32, 'poke32 2400 5003'], 'set cr3 1800', 'cr3'],
  ['unaligned-root', [...PAE, 'poke64 1010 2001'], 'set cr3 1010', 'cr3'],
  ['unaligned-root', ARM, 'set ttbr0_el1 40010800', 'ttbr0_el1'],
  ['leftover-data', [...X32, 'poke32 1000 2003'], filled(32, '1004', 'ffffffff'), 'cr3'],
  [
    'leftover-data',
    [...L4, 'poke64 1000 2003', 'poke64 2000 3003'],
    filled(64, '2008', 'afafafafafafafaf'),
    '0x1000',
  ],
  [
    'leftover-data',
    [...SV39, 'poke64 80001000 20000801', 'poke64 80002000 200000c3'],
    filled(64, '80002008', '0505050505050505'),
    '0x80001000',
  ],
  ['reserved-bits', PAE, 'poke64 1000 2007', '0x1000'],
  [
    'feature-off',
    ['machine x86 pages-1g=off', ...L4.slice(1), 'poke64 1000 2003'],
    'poke64 2000 83',
    '0x2000',
  ],
  ['misaligned-page', [...PAE, 'poke64 1000 2001'], 'poke64 2000 100083', '0x2000'],
  ['misaligned-page', SV32, 'poke32 80001000 200400c3', '0x80001000'],
  [
    'parent-withholds',
    [...PAE, 'poke64 1000 2001', 'poke64 3000 8000000000005003'],
    'poke64 2000 3001',
    '0x2000',
  ],
  [
    'parent-withholds',
    [...ARM, 'entry 40011000 0 40200000 BLOCK AF USER RO'],
    'entry 40010000 0 40011000 TABLE APTable1',
    '0x40010000',
  ],
  ['user-self-map', L5, 'entry 1000 300 1000 P W U', '0x1960'],
  ['user-self-map', [...PAE, 'poke64 1018 2001'], 'entry 2000 511 2000 P W U', '0x2ff8'],
  ['user-reaches-tables', SV39, 'entry 80001000 0 80000000 V R W U A D', '0x80001000'],
  ['essential-unreachable', [...X32, 'poke32 1000 2003', 'poke32 2004 20000003'], 'set ip 1000', '0x2004'],
  ['essential-unreachable', [...X32, 'poke32 1000 2003', 'poke32 2004 5001'], 'set sp 2000', '0x2004'],
  [
    'essential-unreachable',
    [...L4, 'poke64 1000 2003', 'poke64 2000 3003', 'poke64 3000 81'],
    'set idtr 1ff800\nset idtr.limit fff',
    '0x3008',
  ],
  ['essential-unreachable', [...SV39, 'entry 80001000 2 80000000 V R A'], 'set stvec 80000100', '0x80001010'],
  ['unaligned-root', [...X32, 'poke32 1c10 2003'], 'set cr3 1010', 'cr3'],
  ['virtual-address', ARM, 'poke64 40010008 ffff000040000401', '0x40010008'],
  ['access-flag-clear', ARM, 'poke64 40010ff8 40010003', '0x40010ff8'],
  ['table-outside-memory', MIPS, 'set context 88800000', 'context'],
  ['table-outside-memory', SOFT, 'set os.table 8800000', 'os.table'],
  ['table-outside-memory', PPC, 'set sdr1 8800000', 'sdr1'],
  ['user-reaches-tables', MIPS, 'entry 800000 1024 802000 V D', '0x802000'],
  ['user-reaches-tables', SOFT, 'entry 1000 0 1000 V R W U va=0', '0x1000'],
  ['user-reaches-tables', [...PPC, 'set msr.pr 1'], 'set dbat0u fff\nset dbat0l 2', 'dbat0u'],
  ['writable-and-executable', SOFT, 'entry 1000 0 5000 V R W X va=0', '0x1000'],
  ['stale-elsewhere', [...PCID_1_CACHED, 'set cr3 8000000000009002'], 'poke64 3000 0\ninvlpg 0', '0x3000'],
  ['stale-elsewhere', [...ASID_0_CACHED, 'set ttbr0_el1 1000040020000'], 'poke64 40010000 0', '0x40010000'],
  ['dirty-bit-cached', X32, 'poke32 1000 2003\npoke32 2000 5003\nwrite 0 1\npoke32 2000 5023', '0x2000'],
  [
    'dirty-bit-cached',
    PCID_1_CACHED,
    'entry 3000 0 200000 P W PS NX\ninvlpg 0\nwrite 0 1\nentry 3000 0 200000 P W PS NX',
    '0x3000',
  ],
];

test.each(MISTAKES)(
  '%s, case %#: one finding, which blames the culprit',
  async (rule, setUp, mistake, culprit) => {
    const findings = await (await debugging(setUp, mistake)).run('check');
    expect(findings).toMatchObject([{ rule, blame: expect.arrayContaining([culprit]) }]);
  },
);

test.each([
  ['a software bit of another address space', [...PCID_1_CACHED, 'set cr3 9002', 'poke64 3000 2002a1']],
  ['an accessed bit cleared without invlpg', [...PCID_1_CACHED, 'poke64 3000 200081']],
  ['a table of devices', [...L4_TABLES, 'poke64 4000 fee00019 fec00079 fed00039 febf0011 fd0000e9 fd001089']],
  [
    'a direct map that reaches 8 GiB',
    [...SV39, 'entry 80001000 263 1c0000000 V R A', 'entry 80001000 264 200000000 V R A'],
  ],
  ['cache flags in CR3', [...L4, 'poke64 1000 2003', 'set cr3 1018']],
  ['an uncached frame buffer', [...X32, 'poke32 1800 2003', 'poke32 2000 c000001b']],
  [
    'a map of all 4 GiB',
    [
      ...X32,
      'set cr4 10',
      ...Array.from(
        { length: 1024 },
        (_, index) => `entry 1000 ${index} ${(index * 2 ** 22).toString(16)} P W PS`,
      ),
    ],
  ],
  [
    'swap entries',
    [
      ...X32,
      'poke32 1000 2007',
      ...Array.from(
        { length: 200 },
        (_, index) =>
          `poke32 2000+4*${index.toString(16)} ${index < 50 ? '5067' : (index * 74).toString(16)}`,
      ),
    ],
  ],
])('%s raises no alarm', async (_what, setUp) => {
  expect(await (await debugging(setUp)).run('check')).toEqual([]);
});

test('one cause is one finding, however many entries, and hides no other below it', async () => {
  const machine = await debugging(
    L4,
    'set efer.nxe 0',
    'entry 1000 0 2000 P NX',
    'entry 2000 0 3000 P',
    'entry 3000 0 0 P PS NX',
    'entry 3000 1 100000 P PS',
    'set ip 0',
  );
  expect(await machine.run('check')).toMatchObject([
    { rule: 'feature-off', blame: ['0x1000', '0x3000', 'efer.nxe'] },
    { rule: 'misaligned-page', blame: ['0x3008'] },
  ]);
});

describe('why', () => {
  test.each([
    [[...X32, 'poke32 1c00 c0002003', 'poke32 2400 100003'], 'c0100000', ['poke32 0x1c00 0x2003']],
    [
      [...L4, 'poke64 1000 ffff800000002003', 'poke64 2000 3003', 'poke64 3000 81'],
      '1000',
      ['poke64 0x1000 0x2003'],
    ],
    [
      [...SV39, 'poke64 80001000 80002001', 'poke64 80002000 200000cb'],
      '0',
      ['poke64 0x80001000 0x20000801'],
    ],
    [
      [...SV39, 'poke64 80001000 200000cb', 'set satp 8000000080001000'],
      '0',
      ['set satp 0x8000000000080001'],
    ],
  ])('mends a misplaced address in place: case %#', async (setUp, va, fix) => {
    expect(await (await debugging(setUp)).last(`why ${va}`)).toMatchObject({
      fix,
      message: expect.stringContaining('guess'),
    });
  });

  test.each([
    [
      'the same flaw on two levels',
      [...SV39, 'poke64 80001000 20000811', 'poke64 80002000 20000c11', 'poke64 80003000 200040cb'],
      'why 0',
      ['0x80001000', '0x80002000'],
    ],
    ['an unaligned root alone', [...X32, 'set cr3 1800', 'poke32 2400 5003'], 'why c0000000', ['cr3']],
    [
      'a user alias of a table',
      [...X32, 'poke32 1000 2007', 'poke32 2014 1007', 'set cpl 3'],
      'why 5000 write',
      ['0x2014'],
    ],
    [
      'a block that is silently rounded down',
      [...ARM, 'poke64 40010008 40200401'],
      'why 40000000',
      ['0x40010008'],
    ],
    [
      'a BAT of the other mode',
      ['machine ppc32', 'set msr 4030', 'set dbat0u 80000002', 'set dbat0l 2'],
      'why 80000000',
      ['dbat0u.vp'],
    ],
    ['nothing in a healthy access', [...X32, 'poke32 1000 2003', 'poke32 2014 9003'], 'why 5000 write', []],
  ])('blames %s', async (_what, setUp, question, blame) => {
    expect((await (await debugging(setUp)).last(question)).blame).toEqual(blame);
  });

  test('explains the access that a breakpoint has stopped, and not the one before', async () => {
    expect(await (await debugging('load stale-tlb', 'break stale', 'continue')).last('why')).toMatchObject({
      blame: ['0x1234340c'],
      fix: ['invlpg 0xc0103000'],
    });
  });
});

test('what a partial image lacks is not an error', async () => {
  const machine = await debugging(
    'machine x86 ram=0',
    'ram 1000..2000',
    'poke32 1000 2003',
    'set cr3 1000',
    'set cr0 80010011',
    'set ip 0',
  );
  expect(await machine.run('check', 'translate 0')).toMatchObject([
    { rule: 'table-outside-memory', severity: 'warning' },
    { pa: null, unbacked: true },
  ]);
});

test.each([
  [
    [...X32, 'set efer 100', 'poke64 1000 2003', 'poke64 2000 3003', 'poke64 3000 83'],
    'why 100000 fetch',
    ['cr4.pae'],
  ],
  [[...L4_TABLES, 'poke64 4008 5005', 'set cr4.smep 1'], 'why 1000 fetch', ['cr4.smep', '0x4008']],
  [
    [...L4_TABLES, 'poke64 4008 800000000005007', 'set cr4.pke 1', 'set pkru 8', 'set cr0.wp 0'],
    'why 1000 write',
    ['cr0.wp'],
  ],
  [
    [...L4_TABLES, 'poke64 4008 5003', 'read 1000', 'poke64 2000 3227', 'poke64 4008 6003', 'read 1000'],
    'why',
    ['0x4008'],
  ],
])('why blames all the causes and nothing else: case %#', async (setUp, question, blame) => {
  expect((await (await debugging(setUp)).last(question)).blame).toEqual(blame);
});

test('a new table is not put in the frame of the page that it maps', async () => {
  // The identity map ends just below the first frame that would be tried for a table.
  const machine = await debugging(X32, 'poke32 105c 2003', 'fill32 2000 1024 5c00003 1000');
  await machine.run((await machine.last('why 6000000 write')).fix, 'write 6000000 0', 'flush');
  expect(await machine.last('read 6000000')).toMatchObject({ pa: '0x6000000' });
});

test('mending a right leaves the frame alone', async () => {
  const machine = await debugging(X32, 'poke32 1e00 2003', 'poke32 2000 c0000001');
  expect((await machine.last('why e0000000 write')).fix).toEqual(['poke32 0x2000 0xc0000003']);
});

test("the change that closes the self-map to ring 3 also drops the TLB's copy", async () => {
  const machine = await debugging(X32, 'poke32 1ffc 1007', 'set cpl 3', 'write fffff000 0');
  await machine.run((await machine.last('why')).fix);
  expect(await machine.last('write fffff000 0')).toMatchObject({ outcome: 'fault' });
});
