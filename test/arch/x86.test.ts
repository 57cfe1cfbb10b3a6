// Expected values are from the Intel SDM, volume 3A, chapter "Paging".

import { describe, expect, test } from 'vitest';
import { DUMPS, EM_X86_64, fromRegisterSection } from '../../src/arch/x86/dumps.ts';
import { debugging, LONG_MODE, last, ofType, run, X86_TABLES } from '../support/session.ts';

const pagesIn = async (machine) => (await machine.run('tlb')).map(({ va }) => va);

describe('a walk', () => {
  test('takes one step for each thing that the hardware does', async () => {
    const steps = ofType(await run(X86_TABLES, 'walk 0x00200000', 'step 13'), 'step');
    const level = ['locate', 'read', 'check'];
    expect(steps.map(({ event }) => event)).toEqual([
      'lookup',
      'miss',
      'split',
      ...level,
      ...level,
      'rights',
      'mark',
      'fill',
      'access',
    ]);
    expect(steps.filter(({ pa }) => pa).map(({ pa, value }) => [pa, value])).toEqual([
      ['0x12345000', '0x12344003'],
      ['0x12344800', '0x72445003'],
    ]);
  });

  test('`translate` ignores rights and changes nothing', async () => {
    const machine = await debugging(X86_TABLES, 'set cpl 3');
    expect(await machine.run('translate 0x200123', 'translate 0x201000')).toMatchObject([
      { pa: '0x72445123' },
      { pa: null },
    ]);
    expect(await machine.value('peek32 0x12344800')).toBe('0x72445003');
    expect(await machine.last('stats')).toMatchObject({ hits: 0, misses: 0, used: 0 });
  });

  test('a table outside memory is not a page fault, and a frame outside memory has no value', async () => {
    const machine = await debugging(
      'machine x86 ram=1M',
      'entry 0x1000 0 0x2000 P',
      'entry 0x1000 1 0x500000 P',
      'entry 0x2000 0 0x600000 P',
      'set cr3 0x1000',
      'set cr0 0x80000001',
    );
    expect(await machine.run('read 0', 'read 0x400000')).toMatchObject([
      { outcome: 'ok', pa: '0x600000', value: null },
      { outcome: 'unbacked' },
    ]);
  });

  test('an access that crosses a page joins two frames', async () => {
    const machine = await debugging(X86_TABLES, 'entry 0x12344000 1 0x9000 P W');
    expect(await machine.last('write 0xffe 0x11223344')).toMatchObject({ outcome: 'ok', pa: '0x34567ffe' });
    expect([await machine.value('peek16 0x34567ffe'), await machine.value('peek16 0x9000')]).toEqual([
      '0x3344',
      '0x1122',
    ]);
    expect(await machine.value('read 0xffe')).toBe('0x11223344');
  });

  test('and writes nothing if the second page faults', async () => {
    const machine = await debugging(X86_TABLES);
    expect(await machine.last('write 0xffe 0x11223344')).toMatchObject({
      va: '0xffe',
      outcome: 'fault',
      code: '0x2',
    });
    expect([await machine.value('get cr2'), await machine.value('peek16 0x34567ffe')]).toEqual([
      '0x1000',
      '0x0',
    ]);
  });

  test.each([
    ['W', 'poke64 0x1000 0x2003'],
    ['PS', 'poke64 0x1000 0x2081'],
    ['NX', 'poke64 0x1000 0x8000000000002001'],
  ])('a PAE PDPTE with %s is #GP', async (_bit, pdpte) => {
    const access = await last(
      'set cr4 0x20',
      'set efer 0x800',
      pdpte,
      'poke64 0x2000 0x83',
      'set cr3 0x1000',
      'set cr0 0x80000001',
      'read 0',
    );
    expect(access).toMatchObject({ fault: 'general-protection', code: '0x0' });
  });

  test("QEMU's bit 5 in a PDPTE is tolerated, and never set", async () => {
    const machine = await debugging(
      'set cr4 0x20',
      'poke64 0x1000 0x2021 0x2001',
      'poke64 0x2000 0x83',
      'set cr3 0x1000',
      'set cr0 0x80000001',
    );
    expect(await machine.run('read 0', 'read 0x40000000', 'peek64 0x1008')).toMatchObject([
      { outcome: 'ok' },
      { outcome: 'ok' },
      { value: '0x2001' },
    ]);
  });

  test.each([
    ['phys-bits=36', 'poke64 0x4000 0x1000000001', 'fault'],
    ['phys-bits=46', 'poke64 0x4000 0x200000000001', 'ok'],
    ['pages-1g=off', 'poke64 0x2000 0x83', 'fault'],
    ['pages-1g=on', 'poke64 0x2000 0x83', 'ok'],
  ])('with %s, `%s` is %s', async (option, poke, outcome) => {
    expect(await last(`machine x86 ${option}`, LONG_MODE, poke, 'read 0')).toMatchObject(
      outcome === 'ok' ? { outcome } : { outcome, code: '0x9' },
    );
  });

  test('a reserved bit in a PML5 entry faults with P and RSVD', async () => {
    expect(await last(LONG_MODE, 'set cr4.la57 1', 'poke64 0x1000 0x2087', 'read 0')).toMatchObject({
      code: '0x9',
    });
  });
});

describe('the TLB', () => {
  const GLOBAL_AND_NOT = [
    ...X86_TABLES,
    'set cr4.pge 1',
    'entry 0x12344000 0 0x34567000 P W G',
    'read 0',
    'read 0x200000',
  ];

  test.each([
    ['invlpg 0x123', ['0x200000']],
    ['set cr3 $cr3', ['0x0']],
    ['set cr4.pge 0', []],
    ['set cr0.pg 0', []],
    ['set cr0.wp 0', ['0x0', '0x200000']],
    ['flush', []],
  ])('after `%s` holds %j', async (command, pages) => {
    expect(await pagesIn(await debugging(GLOBAL_AND_NOT, command))).toEqual(pages);
  });

  test('G means nothing without PGE', async () => {
    expect(
      await pagesIn(
        await debugging(X86_TABLES, 'entry 0x12344000 0 0x34567000 P G', 'read 0', 'set cr3 $cr3'),
      ),
    ).toEqual([]);
  });

  test('invlpg drops a large page whole', async () => {
    const machine = await debugging(
      X86_TABLES,
      'set cr4.pse 1',
      'entry 0x12345000 1 0x800000 P PS',
      'read 0x400000',
    );
    expect(await machine.run('read 0x7ff000', 'invlpg 0x555000', 'read 0x400000')).toMatchObject([
      { tlb: 'hit', pa: '0xbff000' },
      { tlb: 'miss' },
    ]);
  });

  test('a hit uses the cached rights, and a fault drops the entry', async () => {
    const machine = await debugging(
      X86_TABLES,
      'entry 0x12344000 0 0x34567000 P',
      'read 0',
      'entry 0x12344000 0 0x34567000 P W',
    );
    expect(await machine.run('write 0 1', 'write 0 1')).toMatchObject([
      { outcome: 'fault', code: '0x3', tlb: 'hit', stale: true },
      { outcome: 'ok', tlb: 'miss', stale: false },
    ]);
  });

  test('a dirty entry lets a write through after the page was unmapped; a clean one walks again', async () => {
    const unmap = 'poke32 0x12344000 0';
    expect(await last(X86_TABLES, 'write 0 1', unmap, 'write 0 2')).toMatchObject({
      outcome: 'ok',
      stale: true,
    });
    expect(await last(X86_TABLES, 'read 0', unmap, 'write 0 2')).toMatchObject({
      outcome: 'fault',
      code: '0x2',
    });
  });

  test('accessed and dirty bits do not make an entry stale', async () => {
    expect(await last(X86_TABLES, 'read 0', 'entry 0x12344000 0 0x34567000 P W', 'read 0')).toMatchObject({
      tlb: 'hit',
      stale: false,
    });
  });

  const FOUR_PAGES = [
    ...X86_TABLES,
    ...[1, 2, 3, 4].map((page) => `entry 0x12344000 ${page} 0x${page}000 P`),
  ];

  test.each([
    ['tlb=2 policy=lru', ['0x1000', '0x3000']],
    ['tlb=2 policy=fifo', ['0x3000', '0x2000']],
    ['tlb=2 ways=1', ['0x2000', '0x3000']],
  ])('with %s evicts as that says', async (options, pages) => {
    const machine = await debugging(
      `machine x86 ${options}`,
      FOUR_PAGES,
      'read 0x1000',
      'read 0x2000',
      'read 0x1000',
      'read 0x3000',
    );
    expect(await pagesIn(machine)).toEqual(pages);
    expect(await machine.last('stats')).toMatchObject({ hits: 1, misses: 3, evictions: 1 });
  });

  test('random eviction follows its seed', async () => {
    const outcomes = async (seed) =>
      (
        await run(
          `machine x86 tlb=3 policy=random seed=${seed}`,
          FOUR_PAGES,
          Array(20).fill('sweep 0 0x5000'),
        )
      )
        .map(({ tlb }) => tlb)
        .join();
    expect(await outcomes(1)).toBe(await outcomes(1));
    expect(await outcomes(1)).not.toBe(await outcomes(2));
  });

  const TWO_PCIDS = [
    ...LONG_MODE,
    'entry 0x4000 0 0x9000 P',
    'entry 0x4000 1 0xa000 P G',
    'set cr4 0x200a0',
    'set cr3 0x1001',
    'read 0',
    'read 0x1000',
    'set cr3 0x1002',
    'read 0',
  ];

  test.each([
    ['set cr3 0x8000000000001001', ['1', 'global', '2']],
    ['set cr3 0x1001', ['global', '2']],
    ['invlpg 0', ['1', 'global']],
    ['invpcid address 1 0', ['global', '2']],
    ['invpcid 1 2', ['1', 'global']],
    ['invpcid nonglobal', ['global']],
    ['invpcid all', []],
    ['set cr4.pcide 0', []],
  ])('with PCIDs, after `%s` holds %j', async (command, kept) => {
    const machine = await debugging(TWO_PCIDS, command);
    expect((await machine.run('tlb')).map(({ asid, global }) => (global ? 'global' : String(asid)))).toEqual(
      kept,
    );
    expect(BigInt(await machine.value('get cr3')) >> 63n).toBe(0n);
  });
});

describe('the self-map', () => {
  test('is recognised in any slot, on a hit too, and says what it exposes', async () => {
    const machine = await debugging(X86_TABLES, 'entry 0x12345000 768 0x12345000 P W');
    for (const tlb of ['miss', 'hit']) {
      expect(await machine.last('read 0xc0000800')).toMatchObject({ tlb, selfMap: true, pa: '0x12344800' });
      expect(machine.text).toContain('PTE for 0x00200000');
    }
  });

  test('is not an ordinary page that holds the root', async () => {
    expect(await last(X86_TABLES, 'entry 0x12344000 1 0x12345000 P', 'read 0x1000')).toMatchObject({
      pa: '0x12345000',
      selfMap: false,
    });
  });

  // The fixed addresses of 64-bit Windows, whose recursive slot was 0x1ed, and of 32-bit Windows with PAE.
  test.each([
    ['0xfffff68000000000', '0x4000', 'PTE'],
    ['0xfffff6fb40000000', '0x3000', 'PDE'],
    ['0xfffff6fb7da00000', '0x2000', 'PDPTE'],
    ['0xfffff6fb7dbed000', '0x1000', 'PML4E'],
  ])('in long mode %s is the table at %s', async (va, pa, name) => {
    const machine = await debugging(LONG_MODE, 'entry 0x1000 0x1ed 0x1000 P W');
    expect(await machine.last(`read64 ${va}`)).toMatchObject({ pa, selfMap: true });
    expect(machine.text).toContain(`the ${name} for 0x00000000`);
    for (const command of ['decode 0', 'decode 0 slot=0x1ed'])
      expect((await machine.last(command)).parts.map(({ selfMap }) => selfMap)).toContain(va);
  });

  test('under PAE it points at any of the four directories', async () => {
    const directories = [0, 1, 2, 3].flatMap((n) => [
      `entry 0x1000 ${n} 0x${n + 2}000 P`,
      `entry 0x5000 ${n} 0x${n + 2}000 P W`,
    ]);
    const machine = await debugging(
      'set cr4.pae 1',
      directories,
      'entry 0x3000 0 0x9000 P W',
      'set cr3 0x1000',
      'set cr0 0x80000001',
    );
    expect(await machine.run('read64 0xc0200000', 'read64 0xc0601000')).toMatchObject([
      { selfMap: true, pa: '0x9000' },
      { selfMap: true, pa: '0x3000' },
    ]);
    expect(machine.text).toMatch(/PTE for 0x40000000.*PDE for 0x40000000/s);
    expect((await machine.last('decode 0x40000000')).parts).toMatchObject([
      {},
      { selfMap: '0xc0601000' },
      { selfMap: '0xc0200000' },
      {},
    ]);
  });
});

test.each([
  ['decode fault 0x15', /user fetch, protection/],
  ['decode fault 0xb', /supervisor write, reserved bit/],
  ['decode cr4 0x20', /PAE +1 +entries are 8 bytes/],
  ['decode entry 0x8000000000200083 pd', /2 MiB frame 00200000.*NX +1 +no-execute/s],
  ['decode ffffa8d4`6a351f80', /PML4 +337.*PDPT +337.*PD +337.*PT +337.*offset +0xf80/s],
])('`%s` explains it', async (command, pattern) => {
  expect((await debugging(LONG_MODE, command)).text).toMatch(pattern);
});

test.each([
  [64, 'R', 0xaf9a00, 0xffffffff80001000n, 0xffffffff80001000n],
  [32, 'E', 0xcf9a00, 0xfffff000n, 0x1000n],
])(
  'a dump of %i-bit code has segment bases added only as the CPU does',
  (bits, prefix, flags, offset, linear) => {
    const pointers = { ip: linear, sp: linear };
    const segments = ['CS =0008', 'SS =0010'].map((segment) => `${segment} 0000000000002000 ffffffff`);
    const text = [...['IP', 'SP'].map((name) => `${prefix}${name}=${offset.toString(16)}`), ...segments];
    expect(fromRegisterSection(text.join('\n')), `text of ${bits} bits`).toMatchObject(pointers);

    // QEMU's QEMUCPUState: rsp, rip, and the flags and bases of CS and SS.
    const data = new DataView(new ArrayBuffer(440));
    for (const at of [56, 136]) data.setBigUint64(at, offset, true);
    for (const at of [168, 288]) data.setBigUint64(at, 0x2000n, true);
    data.setUint32(160, flags, true);
    const core = { machine: EM_X86_64, notes: [{ name: 'QEMU', data }], top: 0n, read: () => undefined };
    expect(DUMPS.fromCore(core).cpus).toMatchObject([pointers]);
  },
);
