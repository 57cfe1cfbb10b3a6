import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { debugging, hex, LONG_MODE, ofType, X86_TABLES } from '../support/session.ts';

const brief = (records) => records.map(({ va, pa, size, rights }) => `${va} ${pa} ${size} ${rights}`);
const fill = (table, value) => `poke64 ${table} ${Array(512).fill(value).join(' ')}`;

const SOME_PAGES = [
  ...LONG_MODE,
  'entry 0x4000 1 0x10000 P U',
  'entry 0x4000 2 0x11000 P U A',
  'entry 0x4000 3 0x12000 P W NX',
  'entry 0x4000 4 0x10000 P W NX',
  'entry 0x3000 1 0 P W PS',
];

describe('map', () => {
  test('merges what is contiguous in both spaces, with effective rights', async () => {
    const machine = await debugging(SOME_PAGES, 'entry 0x2000 0 0x3000 P U');
    expect(brief(await machine.run('map'))).toEqual([
      '0x1000 0x10000 0x2000 r-xu',
      '0x3000 0x12000 0x1000 r---',
      '0x4000 0x10000 0x1000 r---',
      '0x200000 0x0 0x200000 r-x-',
    ]);
  });

  test.each([
    ['rights=wx', ['0x200000']],
    ['u', ['0x1000']],
    ['without=xu', ['0x3000', '0x4000']],
    ['0x2000..0x4000', ['0x2000', '0x3000']],
    ['root=0x9000', []],
  ])('takes %s', async (filter, addresses) => {
    expect((await (await debugging(SOME_PAGES)).run(`map ${filter}`)).map(({ va }) => va)).toEqual(addresses);
  });

  test('shows the self-map as one labelled range, and `map leaves` every page of it', async () => {
    const machine = await debugging(X86_TABLES);
    expect((await machine.run('map')).at(-1)).toMatchObject({
      va: '0xffc00000',
      size: '0x400000',
      label: 'self-map',
    });
    expect(brief(await machine.run('map leaves 0xffc00000..0x100000000'))).toEqual([
      '0xffc00000 0x12344000 0x1000 rwx-',
      '0xfffff000 0x12345000 0x1000 rwx-',
    ]);
  });

  test('lists a table that two entries share under both', async () => {
    const machine = await debugging(SOME_PAGES, 'entry 0x1000 256 0x2000 P W U');
    expect((await machine.run('map rights=u')).map(({ va }) => va)).toEqual(['0x1000', '0xffff800000001000']);
  });

  test('says what it could not follow', async () => {
    const machine = await debugging(
      'machine x86 ram=1M',
      LONG_MODE,
      'entry 0x3000 1 0x900000 P',
      'entry 0x3000 2 0x2000 P PS',
      'map',
    );
    expect(machine.notices).toEqual([
      expect.stringMatching(/1 table lies outside memory/),
      expect.stringMatching(/1 entry is malformed/),
    ]);
  });

  test('agrees with `translate` on random tables, and accounts for every leaf', async () => {
    const entry = fc.record({
      table: fc.nat(5),
      index: fc.constantFrom(0, 1, 2, 3, 511),
      target: fc.nat(7),
      flags: fc.constantFrom('P', 'P W', 'P W U', 'P W U', 'P PS', 'P NX', 'W'),
    });
    const property = fc.asyncProperty(fc.array(entry, { minLength: 10, maxLength: 30 }), async (entries) => {
      const machine = await debugging(
        LONG_MODE,
        entries.map(
          ({ table, index, target, flags }) => `entry ${table + 1}000 ${index} ${target}000 ${flags}`,
        ),
      );
      const [leaves, ranges] = [await machine.run('map leaves'), await machine.run('map')];
      const sample = leaves.filter((_, index) => index % 7 === 0);
      expect((await machine.run(sample.map(({ va }) => `translate ${va}`))).map(({ pa }) => pa)).toEqual(
        sample.map(({ pa }) => pa),
      );
      for (const leaf of leaves) {
        const holder = ranges.find(
          ({ va, size }) => BigInt(leaf.va) >= BigInt(va) && BigInt(leaf.va) < BigInt(va) + BigInt(size),
        );
        expect(holder, leaf.va).toBeDefined();
        if (!holder.label && !holder.aliases)
          expect([hex(BigInt(holder.pa) + BigInt(leaf.va) - BigInt(holder.va)), holder.rights]).toEqual([
            leaf.pa,
            leaf.rights,
          ]);
      }
    });
    await fc.assert(property, { seed: 8, numRuns: 150 });
  });
});

describe('tables that imply 2^36 leaves', () => {
  test.each([
    ['a root that is all recursive', [fill('0x1000', '1003')]],
    [
      'one table on every level',
      [fill('0x1000', '2003'), fill('0x2000', '3003'), fill('0x3000', '4003'), fill('0x4000', '9003')],
    ],
    [
      'two tables in a cycle',
      [fill('0x1000', '2003'), fill('0x2000', '3003'), fill('0x3000', '2003'), 'poke64 0x2008 0x5003'],
    ],
  ])('%s still gives short answers', async (_what, tables) => {
    const machine = await debugging(LONG_MODE, tables);
    for (const command of [
      'map',
      'tree',
      'check',
      'find virtual value32 0x12345678',
      'rmap 0x777000',
      'map leaves rights=u',
      'why 0 write',
    ]) {
      expect((await machine.run(command)).length, command).toBeLessThan(100);
    }
    expect(await machine.run('map leaves limit=1000')).toHaveLength(1000);
    expect(machine.notices.join()).toMatch(/limit of 1,000 lines, of 68,\d{3},\d{3},\d{3} leaves/);
  });

  test('rmap lists the one entry of a shared table at each of its addresses', async () => {
    const shared = [fill('0x1000', '2003'), fill('0x2000', '3003'), fill('0x3000', '4003')];
    const machine = await debugging(LONG_MODE, shared, fill('0x4000', '9003'), 'entry 0x4000 7 0x8000 P');
    const found = await machine.run('rmap 0x8000 limit=3');
    expect(found.map(({ va }) => va)).toEqual(['0x7000', '0x207000', '0x407000']);
    expect(machine.notices.join()).toContain('of 134,217,728 leaves');
  });
});

test('rmap finds small pages, large pages and the self-map', async () => {
  const machine = await debugging(SOME_PAGES, 'entry 0x1000 511 0x1000 P');
  expect((await machine.run('rmap 0x10123')).map(({ va }) => va)).toEqual(['0x1000', '0x4000', '0x210000']);
  expect((await machine.run('rmap 0x1000')).map(({ va }) => va)).toEqual(['0x201000', '0xfffffffffffff000']);
});

test('tree goes as deep as it is asked', async () => {
  const machine = await debugging(SOME_PAGES);
  expect(ofType(await machine.run('tree'), 'table').map(({ level, pa }) => `${level} ${pa}`)).toEqual([
    'PML4 0x1000',
    'PDPT 0x2000',
    'PD 0x3000',
    'PT 0x4000',
  ]);
  expect(machine.text).toMatch(/PT\[1\.\.2\] 0+1000 → 00010000 8K r-xu/);
  expect(await machine.run('tree 1')).toHaveLength(2);
});

describe('find', () => {
  const TEXT_ACROSS_PAGES = [
    ...SOME_PAGES,
    'poke8 0x12ffe 4d 4d',
    'poke8 0x10000 55 21',
    'poke8 0xffffe 4d 4d 55 21',
  ];

  test.each(['text "MMU!"', '"MMU!"', 'bytes 4d 4d5521', 'value32 0x21554d4d'])(
    'takes %s, across chunks and across pages',
    async (pattern) => {
      const machine = await debugging(TEXT_ACROSS_PAGES);
      expect(await machine.run(`find ${pattern}`)).toEqual([{ type: 'match', pa: '0xffffe', length: 4 }]);
      expect(await machine.run(`find virtual ${pattern}`)).toMatchObject([
        { va: '0x3ffe', pa: '0x12ffe' },
        { va: '0x2ffffe', pa: '0xffffe' },
      ]);
    },
  );

  test('stops at its limit, and says so', async () => {
    const machine = await debugging(TEXT_ACROSS_PAGES);
    expect(await machine.run('find bytes 00 limit=3')).toHaveLength(3);
    expect(machine.notices.join()).toContain('limit of 3');
  });
});

describe('roots', () => {
  test.each([
    [
      '32-bit',
      [...X86_TABLES, 'entry 0x12345000 1023 0', 'entry 0x12345000 77 0x12345000 P W'],
      '0x12345000',
      77,
    ],
    ['4-level', ['load higher-half'], '0x1000', 510],
    ['4-level', ['load puzzle-ring3'], '0x1000', null],
    ['PAE', ['load pae-nx'], '0x1020', null],
  ])('finds a %s root first', async (mode, setUp, pa, selfMap) => {
    expect((await (await debugging(setUp)).run('roots'))[0]).toMatchObject({ pa, mode, selfMap });
  });

  test('finds nothing in noise', async () => {
    const words = fc
      .sample(fc.integer({ min: 0, max: 2 ** 32 - 1 }), { seed: 9, numRuns: 8192, unbiased: true })
      .map(hex);
    const pokes = Array.from(
      { length: 32 },
      (_, part) => `poke32 ${hex(part * 1024)} ${words.slice(part * 256, part * 256 + 256).join(' ')}`,
    );
    expect(await (await debugging('machine x86 ram=64M', pokes)).run('roots')).toEqual([]);
  });
});

test.each([
  ['rights=u', ['0x2000', '0x6000']],
  ['without=u', ['0x2000', '0x5000', '0x3000', '0x8000']],
  ['2 0x400000..0x800000', ['0x3000', '0x8000']],
  ['0x1000..0x2000', ['0x2000', '0x6000']],
])('tree %s has only the branches that lead to such pages', async (filter, frames) => {
  const machine = await debugging(
    ['poke32 0x1000 0x2007 0x3003', 'poke32 0x2000 0x5003 0x6007', 'poke32 0x3000 0x8007'],
    ['set cr3 0x1000', 'set cr0 0x80010011'],
  );
  expect((await machine.run(`tree ${filter}`)).map(({ pa }) => pa)).toEqual(['0x1000', ...frames]);
});
