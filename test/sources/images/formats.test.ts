import { readFileSync, truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dataPath, scratch } from '../../support/files.ts';
import { Debugger, debugging, expectRefusal } from '../../support/session.ts';

const files = scratch();
const valuesOf = async (machine, ...lines) => (await machine.run(lines)).map(({ value }) => value);

function struct(size, fields) {
  const buffer = Buffer.alloc(size);
  for (const [offset, width, value] of fields)
    Buffer.from(BigUint64Array.of(BigInt(value)).buffer).copy(buffer, offset, 0, width);
  return buffer;
}

/** 0x1000 is a page directory whose first entry is a 4 MiB page. */
const RAM = struct(0x3000, [
  [0x1000, 4, 0x83],
  [0x2ffc, 4, 0xfeedface],
]);

const limeRange = (start, data) =>
  Buffer.concat([
    struct(32, [
      [0, 4, 0x4c694d45],
      [4, 4, 1],
      [8, 8, start],
      [16, 8, start + data.length - 1],
    ]),
    data,
  ]);

/** A core as QEMU writes one. A segment is its physical address, its offset in `RAM`, and its size. */
function core(segments, { machine = 3, extended = false } = {}) {
  const note = Buffer.concat([
    struct(12, [
      [0, 4, 5],
      [4, 4, 440],
    ]),
    Buffer.from('QEMU\0\0\0\0'),
    struct(440, [
      [392, 8, 0x80000011],
      [416, 8, 0x1000],
      [424, 8, 0x10],
    ]),
  ]);
  const count = segments.length + 1;
  const noteAt = 128 + 56 * count;
  const header = struct(128, [
    [0, 8, 0x010102464c457fn],
    [16, 2, 4],
    [18, 2, machine],
    [32, 8, 128],
    [40, 8, 64],
    [52, 2, 8],
    [56, 2, extended ? 0xffff : count],
    [64 + 44, 4, count],
  ]);
  const programHeader = (type, offset, pa, size) =>
    struct(56, [
      [0, 4, type],
      [8, 8, offset],
      [24, 8, pa],
      [32, 8, size],
      [40, 8, size],
    ]);
  const loads = segments.map(([pa, offset, size]) =>
    programHeader(1, noteAt + note.length + offset, pa, size),
  );
  return Buffer.concat([header, programHeader(4, noteAt, 0, note.length), ...loads, note, RAM]);
}

const IMAGES = {
  raw: RAM,
  lime: Buffer.concat([limeRange(0, RAM.subarray(0, 0x1800)), limeRange(0x1800, RAM.subarray(0x1800))]),
  core: core([[0, 0, 0x3000]]),
  'core of -p': core(
    [
      [0x2000, 0x2000, 0x1000],
      [0, 0, 0x2800],
      [0x1000, 0x1000, 0x1000],
    ],
    { extended: true },
  ),
};

describe.each(Object.entries(IMAGES))('a %s image', (name, content) => {
  test.each([
    ['plain', content],
    ['gzipped', gzipSync(content)],
  ])('%s is told by its content, and lacks what it lacks', async (_form, bytes) => {
    const machine = await debugging(`load ${files.write('image', bytes)}`);
    expect(await valuesOf(machine, 'peek32 0x2ffc', 'peek32 0x2000', 'peek8 0x3000')).toEqual([
      '0xfeedface',
      '0x0',
      null,
    ]);
    if (name.startsWith('core'))
      expect(await machine.run('map')).toMatchObject([{ va: '0x0', size: '0x400000' }]);
    else
      expect(await machine.error('map')).toMatchObject({
        message: expect.stringContaining('root is unknown'),
        hint: expect.stringContaining('set cr3'),
      });
  });

  if (name !== 'raw') {
    test('that is truncated opens as far as it goes', async () => {
      const machine = await debugging(`load ${files.write('cut', content.subarray(0, -0x800))}`);
      expect(machine.notices.join()).toMatch(/truncated: 2 KiB/);
      expect(await valuesOf(machine, 'peek32 0x1000', 'peek32 0x2ffc')).toEqual(['0x83', null]);
    });
  }
});

test('a truncated gzip stream opens as far as it goes', async () => {
  const machine = await debugging(
    `load ${files.write('cut.gz', readFileSync(dataPath('images/linux-i386-2level.core.gz')).subarray(0, 100_000))}`,
  );
  expect(machine.notices.join()).toMatch(/gzip stream .* truncated/);
  expect(await valuesOf(machine, 'get cr3', 'peek32 0x7000000')).toEqual(['0x1017000', null]);
});

test.each([
  ['overlapping LiME', Buffer.concat([limeRange(0, RAM), limeRange(0x1000, RAM)]), /overlapping.*0x1000/],
  [
    'an overlapping core',
    core([
      [0, 0, 0x2000],
      [0x1000, 0x2000, 0x1000],
    ]),
    /overlapping.*0x1000/,
  ],
  [
    'LiME version 2',
    struct(64, [
      [0, 4, 0x4c694d45],
      [4, 4, 2],
    ]),
    /version 2/,
  ],
  ['a core cut inside its header', IMAGES.core.subarray(0, 40), /truncated/],
  ['a SPARC core', core([[0, 0, 1]], { machine: 2 }), /unsupported architecture/],
  [
    'a program',
    struct(64, [
      [0, 8, 0x010102464c457fn],
      [16, 2, 2],
    ]),
    /not a core/,
  ],
  ['a kdump', Buffer.from('makedumpfile\0\0\0\0'), /kdump/],
  ['xz', Buffer.from('fd377a585a000000', 'hex'), /xz/],
  ['a gzipped core that promises a terabyte', gzipSync(core([[0, 0, 2 ** 40]])), /more than 8 GiB/],
  [
    'a log without a page fault',
    'check_exception old: 0xffffffff new 0xd\n     0: v=0d e=0000 i=0 cpl=0\n',
    /without a page fault/,
  ],
])('%s is refused with a cause and a way out', async (_what, content, cause) => {
  expect(await (await debugging()).error(`load ${files.write('bad', content)}`)).toMatchObject({
    message: expect.stringMatching(cause),
    hint: expect.any(String),
  });
});

test('raw pieces go where they are put, over earlier edits, and can be undone', async () => {
  const machine = await debugging(
    'machine riscv64 ram=0',
    'poke32 0x80002ffc 7',
    `load ${files.write('piece', RAM)} at 0x80000000`,
    `load ${files.write('text', 'ab')} at 0x80003000`,
  );
  expect(await valuesOf(machine, 'peek32 0x80002ffe', 'peek8 0x80003002')).toEqual(['0x6261feed', null]);
  expect(await valuesOf(machine, 'reverse-step 2\npeek32 0x80002ffc\npeek32 0x80001000')).toEqual([
    undefined,
    undefined,
    '0x7',
    null,
  ]);
});

test('a 64 GiB image is read only where it is looked at', async () => {
  truncateSync(files.write('huge', RAM), 64 * 2 ** 30);
  expect(
    await valuesOf(
      await debugging(`load ${files.path('huge')}`),
      'peek32 0x2ffc',
      'peek8 0xfffffffff',
      'peek8 0x1000000000',
    ),
  ).toEqual(['0xfeedface', '0x0', null]);
});

describe('pasted monitor output', () => {
  test('gives the registers of every CPU', async () => {
    const machine = await debugging(`load ${dataPath('images/linux-x86_64-4level.info-registers.txt')}`);
    expect(
      await valuesOf(
        machine,
        'get cr3',
        'get efer',
        'get ip',
        'get cpl',
        'get idtr',
        'get idtr.limit',
        'cpu 1\nget cr3',
      ),
    ).toEqual(['0x2772000', '0xd01', '0x201740', '0x3', '0xfffffe0000000000', '0xfff', '0x2776000']);
  });

  test('adds them to an image that is open', async () => {
    const machine = await debugging(
      `load ${files.write('ram', RAM)}`,
      `load ${dataPath('images/linux-x86_64-4level.info-registers.txt')}`,
    );
    expect(await valuesOf(machine, 'get cr3', 'peek32 0x2ffc')).toEqual(['0x2772000', '0xfeedface']);
  });

  test.each([
    ["the monitor's echo", '(qemu) x\x1b[K\x1b[Dxp\x1b[K\x1b[D\x1b[Dxp /1wx 0x9000\x1b[K', '0x11111111'],
    [
      'a stray line of the log',
      'check_exception old: 0x8 new 0xd\nCR0=80000011 CR2=00000000 CR3=00001000 CR4=00000000',
      '0x11111111',
    ],
    ["gdb's `x`", '0000000000008000: 0x00000000\n(gdb) x/1wx 0x9000', null],
  ])('memory after %s is taken for what it is', async (_what, before, value) => {
    const path = files.write('pasted.txt', `${before}\n0000000000009000: 0x11111111\n`);
    expect(await (await debugging(`load ${path}`)).value('peek32 0x9000')).toBe(value);
  });

  test('with `xp` and prose around it is enough for a walk', async () => {
    const report = [
      'My kernel crashes, any idea?',
      ...readFileSync(dataPath('images/linux-i386-pae.info-registers.txt'), 'utf8')
        .split('\n')
        .map((line) => `> ${line}`),
      '(qemu) xp /2gx 0x1e1ae00',
      '0000000001e1ae00: 0x0000000000005001 0x0000000000000000',
      '(qemu) xp /4wx 0x5000',
      '0000000000005000: 0x00600087 0x00000000 0x00000000 0x00000000',
      '(qemu) x /1wx 0x9000',
      '0000000000009000: 0x11111111',
    ];
    const machine = await debugging(`load ${files.write('report.txt', report.join('\r\n'))}`);
    expect(await machine.run('read 0x1234', 'read 0x400000', 'peek32 0x9000')).toMatchObject([
      { pa: '0x601234', value: null },
      { outcome: 'unbacked' },
      { value: null },
    ]);
  });

  test('an interrupt log gives its first page fault, however far in', async () => {
    const dump = (cr3) =>
      `EIP=00100185 EFL=00000046 [---Z-P-] CPL=0 II=0\nCR0=80000011 CR2=deadb123 CR3=${cr3} CR4=00000000\nEFER=0000000000000000\n`;
    const noise = `     0: v=20 e=0000 i=0 cpl=0 IP=0008:00100000\n${dump('00005000')}`.repeat(70_000);
    const fault = (address) =>
      `     1: v=0e e=0002 i=0 cpl=0 IP=0008:00100185 pc=00100185 SP=0010:0010f000 CR2=${address}\n`;
    const machine = await debugging(
      `load ${files.write('int.log', noise + fault('deadb123') + dump('00001000') + fault('00000040') + dump('00002000'))}`,
    );
    expect(await machine.last(`load ${files.write('ram', RAM)} at 0`, 'why')).toMatchObject({
      va: '0xdeadb123',
      kind: 'write',
      blame: ['0x1de8'],
    });
  });
});

test('mutated image headers end in a machine or a message', async () => {
  const mutation = fc.tuple(
    fc.nat(720),
    fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0xff),
    fc.integer({ min: 1, max: 8 }),
  );
  const samples = [...Object.values(IMAGES), gzipSync(IMAGES.core)];
  const property = fc.asyncProperty(
    fc.nat(samples.length - 1),
    fc.array(mutation, { minLength: 1, maxLength: 4 }),
    fc.option(fc.nat(0x3400)),
    async (sample, mutations, cut) => {
      const bytes = Buffer.from(samples[sample]);
      for (const [at, byte, length] of mutations)
        bytes
          .subarray(at % bytes.length)
          .subarray(0, length)
          .fill(byte);
      const machine = new Debugger();
      for (const command of [
        `load ${files.write('mutant', bytes.subarray(0, cut ?? undefined))}`,
        'x 0xff0',
        'read 0',
        'why',
        'map',
        'check',
        'roots',
        `save ${files.path('mutant.mmu')}`,
      ]) {
        await machine.run(command).catch(expectRefusal);
      }
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 500 });
});

test('an image that is opened by hand says that its root is unknown, and one in a script leaves that to the script', async () => {
  const image = files.write('bare.raw', Buffer.alloc(0x4000, 0x80));
  expect((await debugging(`load ${image}`)).notices.join()).toContain('the root is unknown');
  const script = files.write('bare.mmu', 'load bare.raw\nset cr3 0x1000');
  expect((await debugging(`load ${script}`)).notices).toEqual([]);
});
