// Expected values are from the MIPS32 privileged resource architecture and the PowerPC programming environments manual.
import { describe, expect, test } from 'vitest';
import { debugging, last, ofType } from '../support/session.ts';

describe('soft', () => {
  const LIST = [
    'entry 0x8000 0 0x30000 V R va=0x1000',
    'entry 0x8000 1 0x31000 V R W va=0x2000',
    'set os.table 0x8000',
    'set os.count 2',
  ];

  test('is a plain bus until it is turned on, and then traps on a miss', async () => {
    const machine = await debugging('machine soft');
    const accesses = await machine.run(
      'read 0x1000',
      'set mmu 1',
      'read 0x1000',
      'tlbload va=1000 pa=5000 rights=r',
      'read 0x1004',
      'write 0x1004 1',
      'tlbflsh 1000',
      'read 0x1000',
    );
    expect(accesses).toMatchObject([
      { tlb: 'bypass' },
      { tlb: 'miss', fault: 'tlb-miss' },
      { tlb: 'hit', pa: '0x5004', stale: false },
      { fault: 'protection-fault' },
      { fault: 'tlb-miss' },
    ]);
  });

  test("keeps the OS's steps apart from the hardware's", async () => {
    const machine = await debugging('machine soft', LIST, 'set mmu 1', 'walk 0x2000');
    const steps = ofType(await machine.run('step 10'), 'step').map(({ event, actor }) => `${actor} ${event}`);
    expect(steps).toEqual([
      ...['lookup', 'miss', 'trap'].map((event) => `hardware ${event}`),
      ...['handler', 'handler', 'fill', 'retry'].map((event) => `os ${event}`),
      ...['lookup', 'hit', 'access'].map((event) => `hardware ${event}`),
    ]);
  });

  test('has stale entries, a map and a why', async () => {
    const machine = await debugging(
      'machine soft',
      LIST,
      'set mmu 1',
      'read 0x1000',
      'entry 0x8000 0 0x39000 V R va=0x1000',
    );
    expect(await machine.run('read 0x1000', 'why')).toMatchObject([
      { pa: '0x30000', stale: true },
      { blame: ['0x8000'] },
    ]);
    expect(await machine.run('map leaves')).toMatchObject([
      { va: '0x1000', pa: '0x39000', rights: 'r---' },
      { va: '0x2000', rights: 'rw--' },
    ]);
    const { fix } = await machine.last('flush', 'write 0x1000 1', 'why');
    expect(await machine.last(fix, 'write 0x1000 1')).toMatchObject({ outcome: 'ok' });
    // Nothing implies a frame for a page that is not listed, so none is made up.
    expect(await machine.last('read 0x7000', 'why')).toMatchObject({
      verdict: 'tables',
      blame: ['os.table'],
      fix: [],
    });
  });
});

describe('mips32', () => {
  const registersOf = async (machine, ...names) =>
    (await machine.run(names.map((name) => `get ${name}`))).map(({ value }) => value);

  test('tlbwi, tlbp and tlbr move an entry through the registers; G needs both halves', async () => {
    const machine = await debugging(
      'machine mips32',
      'set entryhi 0x00408005',
      'set entrylo0 0x4007',
      'set entrylo1 0x4106',
      'set pagemask 0x6000',
      'set index 3',
      'tlbwi',
    );
    expect(await machine.last('read 0x0040c010')).toMatchObject({ pa: '0x104010' });
    await machine.run('set index 0', 'set pagemask 0', 'set entryhi 0x0040a005', 'tlbp', 'tlbr');
    expect(await registersOf(machine, 'index', 'entryhi', 'entrylo0', 'entrylo1', 'pagemask')).toEqual([
      '0x3',
      '0x408005',
      '0x4006',
      '0x4106',
      '0x6000',
    ]);
    expect(await machine.value('set entryhi.asid 6\ntlbp\nget index.p')).toBe('0x1');
  });

  test('tlbwr counts Random down to Wired, and starts again', async () => {
    const machine = await debugging('machine mips32 tlb=4', 'set wired 2');
    const randoms = [];
    for (let page = 0; page < 4; page++)
      randoms.push(await machine.value(`set entryhi ${page}0000\nget random\ntlbwr`));
    expect(randoms).toEqual(['0x3', '0x2', '0x3', '0x2']);
    expect((await machine.run('tlb')).map(({ slot }) => slot)).toEqual([2, 3]);
  });

  test('a duplicate match is a machine check', async () => {
    const entry = 'entryhi=0x400000 entrylo0=0x42 entrylo1=0 pagemask=0';
    const machine = await debugging('machine mips32', `tlbload index=1 ${entry}`, `tlbload index=5 ${entry}`);
    expect(await machine.run('read 0x400000', 'why')).toMatchObject([
      { fault: 'machine-check', code: '0x18' },
      { blame: ['tlb[1]', 'tlb[5]'] },
    ]);
  });

  test('a misaligned access is an address error', async () => {
    const machine = await debugging('machine mips32');
    expect(await machine.run('read 0x80000002', 'write16 0x80000001 0', 'read16 0x80000002')).toMatchObject([
      { code: '0x4' },
      { code: '0x5' },
      { outcome: 'ok' },
    ]);
  });

  test('the refill handler reads a page table that is itself mapped, or faults on it', async () => {
    const machine = await debugging(
      'machine mips32',
      'set context 0xc0000000',
      'set wired 1',
      'set os.refill 1',
      'entry 0x20000 5 0x77000 V',
    );
    expect(await machine.run('read 0x5000', 'get badvaddr')).toMatchObject([
      { fault: 'tlb-refill' },
      { value: '0xc0000020' },
    ]);
    expect(
      await machine.last('tlbload index=0 entryhi=0xc0000000 entrylo0=0x803 entrylo1=1', 'read 0x5000'),
    ).toMatchObject({ pa: '0x77000', tlb: 'miss' });
  });
});

describe('ppc32', () => {
  // VSID 1 and page 0 hash to group 1.
  const withPte = (flags) => [
    'machine ppc32',
    'set sdr1 0x100000',
    'set sr0 0x20000001',
    'set msr 0x4030',
    `entry 0x100040 0 0x5000 V vsid=1 ${flags}`,
  ];

  test.each([
    ['a page that the key forbids', withPte('pp=0'), '0x8000000'],
    ['a guarded page', withPte('pp=2 G'), '0x10000000'],
    ['a BAT without access', [...withPte('pp=2'), 'set ibat0u 3', 'set ibat0l 0'], '0x8000000'],
  ])('a fetch from %s is an ISI', async (_what, setUp, code) => {
    const machine = await debugging(setUp);
    expect(await machine.run('fetch 0x10', 'get srr0')).toMatchObject([
      { fault: 'isi', code },
      { value: '0x10' },
    ]);
  });

  test('memory is big-endian', async () => {
    expect(await last('machine ppc32', 'poke32 0 0x11223344', 'peek8 0')).toMatchObject({ value: '0x11' });
  });

  test('the TLB goes by VSID, and tlbie by page index', async () => {
    const machine = await debugging(withPte('pp=2'), 'set sr7 0x20000001', 'read 0', 'poke32 0x100040 0');
    expect(await machine.run('read 0x70000000', 'tlbie 0xf0000000', 'read 0')).toMatchObject([
      { tlb: 'hit', stale: true },
      { fault: 'dsi', code: '0x40000000' },
    ]);
  });

  test('`map` finds the pages of both hashes', async () => {
    const machine = await debugging('load ppc-hash');
    const leaves = await machine.run('map leaves');
    expect(leaves).toHaveLength(10);
    expect(leaves.slice(-2)).toMatchObject([
      { va: '0x32045000', pa: '0x208000', rights: 'r-xu' },
      { va: '0xc0000000', size: '0x10000000' },
    ]);
  });
});

test.each([
  ['machine x86\ntlbwr', /instruction of mips32, and this machine is x86/],
  ['machine soft\nsfence.vma', /riscv32 and riscv64/],
  ['machine mips32\ntlbload va=0 pa=0', /tlbload on mips32 takes no va=/],
  ['machine mips32 policy=fifo', /makes no sense on mips32/],
  ['machine ppc32\nset cr3 0', /ppc32 has no register cr3/],
  ['machine soft\nroots', /x86, .*riscv64.* only, and this machine is soft/],
  ['guest continue', /no guest is attached/],
])('%j says why it makes no sense', async (script, reason) => {
  expect((await (await debugging()).error(script)).message).toMatch(reason);
});

describe('a MIPS page table in mapped memory', () => {
  const withOddHalf = (entrylo1) =>
    debugging(
      'machine mips32',
      'set os.refill 1',
      'set context c0000000',
      `tlbload index=0 entryhi=c0000000 entrylo0=407 entrylo1=${entrylo1}`,
      'set wired 1',
    );

  test('is mapped a page at a time', async () => {
    const machine = await withOddHalf('1407');
    await machine.run('entry 50000 0 77000 V D', 'entry 11000 0 88000 V D');
    const page = { va: '0x200000', pa: '0x77000' };
    expect(await machine.run('map leaves 0..80000000', 'read 200000')).toMatchObject([page, page]);
  });

  test('raises TLB invalid where its own entry lacks V', async () => {
    const machine = await withOddHalf('1');
    expect(await machine.last('read 200000')).toMatchObject({ fault: 'tlb-invalid' });
    expect(await machine.value('get badvaddr')).toBe('0xc0001000');
  });
});

test('on MIPS, translate follows PageMask as a refill does', async () => {
  const setUp = ['machine mips32', 'set os.refill 1', 'set context 80800000', 'set pagemask 6000'];
  const machine = await debugging(setUp, 'entry 800000 0 10000 V D', 'entry 800000 1 74000 V D');
  expect(await machine.run('translate 1000', 'read 1000')).toMatchObject([
    { pa: '0x11000' },
    { pa: '0x11000' },
  ]);
});

test("every MIPS CPU's Random starts at the last slot", async () => {
  expect(await (await debugging('machine mips32 cpus=2', 'cpu 1')).value('get random')).toBe('0xf');
});

test.each([
  ['r', 'set msr.pr 0', 'fault'],
  ['rwx', 'set msr.pr 1', 'fault'],
  ['rwxu', 'set msr.pr 1', 'ok'],
])('on PowerPC, a write through tlbload rights=%s after %s is %s', async (rights, mode, outcome) => {
  const machine = await debugging('machine ppc32', 'set msr.dr 1', 'set sr0.kp 1', mode);
  const access = await machine.last(`tlbload va=1000 pa=5000 rights=${rights}`, 'write 1000 1');
  expect(access).toMatchObject({ tlb: 'hit', outcome });
});

test('a BAT of the other mode hides no page from the map', async () => {
  const userBat = ['set dbat0u 1', 'set dbat0l 100002'];
  const machine = await debugging(
    'machine ppc32',
    'set msr.dr 1',
    'set sdr1 10000',
    userBat,
    'entry 10000 0 5000 V pp=2',
  );
  expect(await machine.run('map 0..100000')).toMatchObject([{ va: '0x0', pa: '0x5000' }]);
});
