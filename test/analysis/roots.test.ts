import { describe, expect, test } from 'vitest';
import { dataPath, unpacked } from '../support/files.ts';
import { debugging, hex } from '../support/session.ts';

const RAM = 0x8000_0000n;
const poke = (size, table, index, ...values) =>
  `poke${size * 8} ${hex(table + BigInt(index * size))} ${values.map(hex).join(' ')}`;
const times = (count, value) => Array.from({ length: count }, (_, index) => value(BigInt(index)));

/** Tables from `root` on, a granule apart, that map four pages at `va` to `frame`. Entries are as the manuals draw them. */
function chain({
  root,
  va,
  frame,
  bits,
  shift = 12,
  size = 8,
  pointer,
  leaf,
  rest = root + (1n << BigInt(shift)),
}) {
  const stride = shift - Math.log2(size);
  const lines = [];
  let [table, next] = [root, rest];
  for (let low = shift + stride * (Math.ceil((bits - shift) / stride) - 1); low >= shift; low -= stride) {
    const index = Number(BigInt.asUintN(Math.min(stride, bits - low), va >> BigInt(low)));
    const values = low > shift ? [pointer(next)] : times(4, (page) => leaf(frame + (page << BigInt(shift))));
    lines.push(poke(size, table, index, ...values));
    [table, next] = [next, next + (1n << BigInt(shift))];
  }
  return lines;
}

const RISCV = { pointer: (pa) => (pa >> 2n) | 1n, leaf: (pa) => (pa >> 2n) | 0xcfn };
const ARM = { pointer: (pa) => pa | 3n, leaf: (pa) => pa | 0x403n };
const X86 = { pointer: (pa) => pa | 3n, leaf: (pa) => pa | 3n, size: 4, bits: 32 };
const FRAME = RAM + 0x80_0000n;
const junk = (pa, byte) => poke(8, pa, 0, ...times(512, () => byte * 0x0101_0101_0101_0101n));

/** Runs the commands that `roots` ends with. */
async function adopting(machine) {
  const roots = await machine.run('roots');
  await machine.run(machine.text.split('\n').filter((line) => line.startsWith('  set ')));
  return roots;
}

describe('RISC-V', () => {
  test.each([
    ['Sv32', 'riscv32', 32, 4, '0x80080000'],
    ['Sv39', 'riscv64', 39, 8, '0x8000000000080000'],
    ['Sv48', 'riscv64', 48, 8, '0x9000000000080000'],
    ['Sv57', 'riscv64', 57, 8, '0xa000000000080000'],
  ])(
    '%s is told from the other modes, and from its own lower tables',
    async (mode, name, bits, size, satp) => {
      const tables = chain({ ...RISCV, root: RAM, va: 0x4040_0000n, frame: FRAME, bits, size });
      const machine = await debugging(
        `machine ${name} ram=4G`,
        tables,
        junk(FRAME, 1n),
        junk(FRAME + 0x1000n, 5n),
      );
      expect(await adopting(machine)).toMatchObject([
        { pa: hex(RAM), mode, leaves: 4, commands: [`set satp ${satp}`] },
      ]);
      expect((await machine.last('translate 0x40401234')).pa).toBe(hex(FRAME + 0x1234n));
    },
  );

  test('megapages under Sv48 are not taken for pages under Sv39', async () => {
    const machine = await debugging(
      'machine riscv64 ram=4G',
      poke(8, RAM, 0, RISCV.pointer(RAM + 0x1000n)),
      poke(8, RAM + 0x1000n, 2, RISCV.pointer(RAM + 0x2000n)),
      poke(8, RAM + 0x2000n, 0, ...times(8, (page) => RISCV.leaf(RAM + (page << 21n)))),
      'set ip 0x80000010',
    );
    expect(await machine.run('roots')).toMatchObject([{ pa: hex(RAM), mode: 'Sv48' }]);
  });

  test('the root that maps ip as code and sp as writable comes first', async () => {
    const space = (root, flags) =>
      chain({ ...RISCV, leaf: (pa) => (pa >> 2n) | flags, root, va: 0x1_0000n, frame: FRAME, bits: 39 });
    const [data, code, both] = [RAM, RAM + 0x1_0000n, RAM + 0x2_0000n];
    const machine = await debugging(
      'machine riscv64 ram=4G',
      space(data, 0xc3n),
      space(code, 0xcbn),
      space(both, 0xcfn),
    );
    const roots = await machine.run('set ip 0x10000', 'set sp 0x14000', 'roots');
    expect(roots.map(({ pa, maps }) => [pa, maps.map(({ register }) => register)])).toEqual([
      [hex(both), ['ip', 'sp']],
      [hex(code), ['ip']],
      [hex(data), []],
    ]);
  });

  test('a root in use is found though one of its tables was freed', async () => {
    const machine = await debugging(
      'machine riscv64 ram=4G',
      chain({ ...RISCV, root: RAM, va: 0n, frame: FRAME, bits: 39 }),
      poke(8, RAM, 255, RISCV.pointer(RAM + 0x8000n)),
      junk(RAM + 0x8000n, 1n),
      'set ip 0x1000',
    );
    expect(await machine.run('roots')).toMatchObject([{ pa: hex(RAM), mode: 'Sv39' }]);
  });
});

describe('AArch64', () => {
  const SHAPES = [
    [12, 48],
    [12, 39],
    [12, 36],
    [12, 32],
    [12, 30],
    [14, 48],
    [14, 47],
    [14, 36],
    [16, 48],
    [16, 42],
    [12, 52],
    [16, 52],
  ];

  test.each(SHAPES)('both halves, with a granule of 2^%i and %i bits', async (shift, bits) => {
    const half = 1n << BigInt(bits - 1);
    const [user, kernel] = [half + 0x40_0000n, (1n << 64n) - half];
    const [low, high] = [RAM, RAM + 0x10_0000n];
    const machine = await debugging(
      'machine aarch64 ram=4G',
      chain({ ...ARM, leaf: (pa) => pa | 0x443n, root: low, va: user, frame: FRAME, bits, shift }),
      chain({ ...ARM, root: high, va: kernel, frame: FRAME + 0x10_0000n, bits, shift }),
      `set ip ${hex(kernel + 8n)}`,
      `set sp ${hex(user + 16n)}`,
    );
    const roots = await adopting(machine);
    expect(roots.map(({ register, pa }) => [register, pa]).sort()).toEqual([
      ['ttbr0_el1', hex(low)],
      ['ttbr1_el1', hex(high)],
    ]);
    for (const { mode } of roots) expect(mode).toMatch(new RegExp(`^${2 ** (shift - 10)}K granule`));
    const answers = await machine.run(
      [user, kernel].map((va) => `translate ${hex(va + (2n << BigInt(shift)))}`),
    );
    expect(answers.map(({ pa }) => pa)).toEqual(
      [FRAME, FRAME + 0x10_0000n].map((pa) => hex(pa + (2n << BigInt(shift)))),
    );
  });

  test('without registers, an identity map is for the low half and other kernel pages for the high one', async () => {
    const machine = await debugging(
      'machine aarch64 ram=4G',
      chain({ ...ARM, root: RAM, va: FRAME, frame: FRAME, bits: 39 }),
      chain({ ...ARM, root: RAM + 0x1_0000n, va: 0n, frame: FRAME, bits: 39 }),
    );
    expect(await machine.run('roots')).toMatchObject([
      { pa: hex(RAM), register: 'ttbr0_el1', mode: '4K granule, 39-bit' },
      { pa: hex(RAM + 0x1_0000n), register: 'ttbr1_el1', mode: '4K granule, 39-bit' },
    ]);
  });

  test('a table of pages that maps the tables themselves is no root', async () => {
    const machine = await debugging(
      'machine aarch64 ram=4G',
      poke(8, RAM, 2, ARM.pointer(RAM + 0x1000n)),
      poke(8, RAM + 0x1000n, 0, ARM.pointer(RAM + 0x2000n)),
      poke(8, RAM + 0x2000n, 0, ...times(512, (page) => ARM.leaf(RAM + (page << 12n)))),
    );
    expect(await machine.run('roots')).toMatchObject([{ pa: hex(RAM), mode: '4K granule, 39-bit' }]);
  });

  test('EL2 without VHE has one root', async () => {
    const tables = chain({ ...ARM, root: RAM, va: 0n, frame: FRAME, bits: 48 });
    const machine = await debugging('machine aarch64 ram=4G', 'set el 2', tables);
    expect(await adopting(machine)).toMatchObject([{ pa: hex(RAM), register: 'ttbr0_el2' }]);
    expect((await machine.last('translate 0x1000')).pa).toBe(hex(FRAME + 0x1000n));
  });
});

test('on x86, free pages full of junk are no roots, though the junk points at more of itself', async () => {
  const machine = await debugging(
    'machine x86 ram=512M',
    [0x5000n, 0x6000n, 0x0101_0000n].map((pa) => junk(pa, 1n)),
    [0x7000n, 0x0505_0000n].map((pa) => junk(pa, 5n)),
    chain({ ...X86, root: 0x10_0000n, va: 0x8000_0000n, frame: 0x20_0000n }),
  );
  expect(await machine.run('roots')).toMatchObject([{ pa: '0x100000', mode: '32-bit', leaves: 4 }]);
});

test.each([
  ['linux-riscv64', 'Sv57', /^satp$/],
  ['linux-arm64-4k', '4K granule, 48-bit', /^ttbr._el1$/],
  ['linux-arm64-lpa2', '4K granule, 52-bit', /^ttbr._el1$/],
  ['linux-arm64-vhe', '4K granule, 48-bit', /^ttbr._el2$/],
])('the roots of %s are found, and translate as QEMU does', async (name, mode, registers) => {
  const { cpus, translations } = JSON.parse(unpacked(`images/${name}.truth.json.gz`));
  const rootIn = (register, value) =>
    register === 'satp' ? BigInt.asUintN(44, value) << 12n : value & 0xffff_ffff_fffen;
  const real = cpus.flatMap((cpu) =>
    Object.entries(cpu).flatMap(([register, value]) =>
      registers.test(register) ? `${register} ${hex(rootIn(register, BigInt(value)))} ${mode}` : [],
    ),
  );
  const machine = await debugging(`load ${dataPath(`images/${name}.core.gz`)}`);
  expect((await machine.error('map')).hint).toContain('`roots`');
  const roots = await adopting(machine);
  expect(roots.map(({ register, pa, mode }) => `${register} ${pa} ${mode}`).sort()).toEqual(
    [...new Set(real)].sort(),
  );
  const untagged = translations.filter(({ va }) => /^0x(ffff.{12}|.{1,12})$/.test(va));
  const answers = await machine.run(untagged.map(({ va }) => `translate ${va}`));
  expect(answers.map(({ va, pa }) => ({ va, pa }))).toEqual(untagged);
});

test("a direct map's table that covers the real tables is no root", async () => {
  const roots = [0x100000, 0x110000];
  const machine = await debugging(
    'machine x86 ram=8M',
    roots
      .flatMap((root) => [
        `poke32 ${hex(root + 4 * 768)} ${hex(root + 0x1003)}`,
        `fill32 ${hex(root + 0x1000)} 32 0x100003 0x1000`,
        `fill32 ${hex(root + 4)} 8 ${hex(root + 0x2007)} 0x1000`,
        Array.from(
          { length: 8 },
          (_, table) => `fill32 ${hex(root + 0x2000 + table * 0x1000)} 20 0x500007 0x1000`,
        ),
      ])
      .flat(),
  );
  expect((await machine.run('roots')).map(({ pa }) => pa)).toEqual(roots.map(hex));
});

test('poison that reads as supersections is no root', async () => {
  const machine = await debugging('machine arm32 ram=1M ram-base=0', 'fill32 0x10000 8192 0xdeadbeef');
  expect(await machine.run('roots')).toEqual([]);
});
