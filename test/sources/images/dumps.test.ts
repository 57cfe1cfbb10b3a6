// test/data/dumps/vmcore.gz is a made-up vmcore with 256 KiB of RAM. makedumpfile 1.7.2 wrote the others from it.
import { appendFileSync, closeSync, openSync, readFileSync, truncateSync, writeSync } from 'node:fs';
import { deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import snappy from 'snappyjs';
import { expect, test } from 'vitest';
import { commands, dataPath, mmudbg, scratch, unpacked } from '../../support/files.ts';
import { Debugger, debugging, expectRefusal } from '../../support/session.ts';

const files = scratch();

/** In one piece of the size that its last four bytes give, which spares a core of 256 MiB a copy. */
function sample(name) {
  const packed = readFileSync(dataPath(name));
  return gunzipSync(packed, { chunkSize: packed.readUInt32LE(packed.length - 4) + 64 });
}

/** With holes for its zeros. */
function writeSparse(name, bytes) {
  const [file, zeros] = [openSync(files.path(name), 'w'), Buffer.alloc(1 << 16)];
  for (let at = 0; at < bytes.length; at += zeros.length) {
    const piece = bytes.subarray(at, at + zeros.length);
    if (at + piece.length === bytes.length || !piece.equals(zeros))
      writeSync(file, piece, 0, piece.length, at);
  }
  closeSync(file);
  return files.path(name);
}
const VMCORE = sample('dumps/vmcore.gz');
const RAM = VMCORE.subarray(-0x40000);
const LZO = sample('dumps/lzo.kdump.gz');
const DESCRIPTORS = (1 + LZO.readUInt32LE(432) + LZO.readUInt32LE(436)) * 4096;
const wordAt = (pa) => `0x${RAM.readBigUInt64LE(pa).toString(16)}`;

/** With other data for the page at 0x4000. */
function repacked(flags, data) {
  const dump = Buffer.concat([LZO, data]);
  for (const [index, value] of [LZO.length, 0, data.length, flags].entries())
    dump.writeUInt32LE(value, DESCRIPTORS + 4 * 24 + 4 * index);
  return dump;
}

const DUMPS = {
  vmcore: VMCORE,
  'an LZO kdump': LZO,
  'a vmcore in two gzip members': Buffer.concat([
    gzipSync(VMCORE.subarray(0, 0x9001)),
    gzipSync(VMCORE.subarray(0x9001)),
  ]),
  'a flattened zlib kdump': sample('dumps/zlib.flattened.gz'),
  'a flattened vmcore': sample('dumps/elf.flattened.gz'),
  'a snappy kdump': repacked(4, snappy.compress(RAM.subarray(0x4000, 0x5000))),
  // From `zstd -1 --no-check`.
  'a zstd kdump': repacked(32, Buffer.from('28b52ffd60000f4d000010e3000100fbf70116', 'hex')),
};
const LIME = deflateSync(
  Buffer.concat([Buffer.from('454d694c01000000'.padEnd(32, '0') + 'ffff03'.padEnd(32, '0'), 'hex'), RAM]),
  { windowBits: 11 },
);

test.each(Object.entries({ ...DUMPS, 'compressed LiME': LIME }))(
  '%s has all the memory',
  async (_, content) => {
    const machine = await debugging(`load ${files.write('dump', content)}`);
    expect(RAM.equals(machine.session.machine.memory.readBytes(0n, RAM.length))).toBe(true);
    if (content === LIME) return;
    expect(await machine.value('get ip')).toBe('0xffffffff80002345');
    expect(await machine.last('get cr3')).toMatchObject({ value: '0x2000', assumed: true });
    expect(await machine.last('translate 0xffffffff80008123')).toMatchObject({ pa: '0x8123' });
  },
);

test.each(['a snappy kdump', 'a zstd kdump'])('the built program reads %s', (name) => {
  const result = mmudbg([files.write('built', DUMPS[name]), '--json', ...commands('peek64 0x4000')]);
  expect(result.records()).toMatchObject([{ value: '0xe3' }]);
});

test('an excluded page is absent, and the pages before it stay', async () => {
  const dump = Buffer.from(LZO);
  dump[DESCRIPTORS - LZO.readUInt32LE(436) * 2048 + 7] = 0x7f;
  const machine = await debugging(`load ${files.write('filtered', dump)}`);
  expect(machine.notices.join()).toMatch(/leaves out 4 KiB/);
  expect([await machine.value('peek8 0x3e000'), await machine.value('peek8 0x3f000')]).toEqual(['0x0', null]);
});

test.each(Object.entries(DUMPS).slice(0, 2))(
  '%s that is cut short opens as far as it goes',
  async (_, content) => {
    const machine = await debugging(
      `load ${files.write('cut', content.subarray(0, content === VMCORE ? -0x32000 : -3000))}`,
    );
    expect(machine.notices.join()).toMatch(/truncated/);
    expect(await machine.value('peek64 0x8000')).toBe(wordAt(0x8000));
    expect(await machine.value('peek64 0xeff8')).toBe(null);
  },
);

test('a flattened kdump that ends before its descriptors is refused', async () => {
  const path = files.write('cut', DUMPS['a flattened zlib kdump'].subarray(0, -3000));
  expect((await (await debugging()).error(`load ${path}`)).message).toMatch(/without one whole page/);
});

const X86 = (pa) => `SYMBOL(init_top_pgt)=ffffffff82000000\nNUMBER(phys_base)=${pa - 0x2000000}`;
const ARM = (pa, size) =>
  `PAGESIZE=4096\nSYMBOL(swapper_pg_dir)=ffff8000${pa}\nNUMBER(kimage_voffset)=0xffff800000000000\nNUMBER(TCR_EL1_T1SZ)=${size}`;

test.each([
  ['x86_64-5level', `${X86(0x29f2000)}\nNUMBER(pgtable_l5_enabled)=1`],
  ['i386-2level', 'SYMBOL(swapper_pg_dir)=c1017000'],
  ['i386-pae', 'SYMBOL(swapper_pg_dir)=c1e1ae00\nCONFIG_X86_PAE=y'],
  ['arm64-4k', ARM('4186b000', '0x10')],
  ['arm64-lpa2', ARM('41a92000', '0xc')],
  ['arm64-vhe', ARM('41a92000', '0x10')],
  [
    'riscv64',
    'SYMBOL(swapper_pg_dir)=ffffffff80148000\nNUMBER(VA_BITS)=57\nNUMBER(va_kernel_pa_offset)=0xfffffffefd000000',
  ],
])(
  "%s, with VMCOREINFO for its control registers, has QEMU's translations",
  async (name, info) => {
    const core = sample(`images/linux-${name}.core.gz`);
    const notes = Number(core.readBigUInt64LE(Number(core.readBigUInt64LE(32)) + 8));
    // Of the notes, only the first CPU's status stays.
    const second = notes + 20 + core.readUInt32LE(notes + 4);
    const sizeAt = Number(core.readBigUInt64LE(32)) + 32;
    const header = Buffer.from(Uint32Array.of(11, info.length, 0).buffer);
    const moved = Buffer.concat([core.subarray(notes, second), header, Buffer.from(`VMCOREINFO\0\0${info}`)]);
    core.writeBigUInt64LE(BigInt(core.length), sizeAt - 24);
    core.writeBigUInt64LE(BigInt(moved.length), sizeAt);
    const path = writeSparse('linux', core);
    appendFileSync(path, moved);
    const machine = await debugging(`load ${path}`);
    const { translations } = JSON.parse(unpacked(`images/linux-${name}.truth.json.gz`));
    const known = translations.filter(
      ({ va, pa }) => pa && (!name.startsWith('arm') || /^0xffff.{12}$/.test(va)),
    );
    expect(known.length).toBeGreaterThan(20);
    expect(await machine.run(known.map(({ va }) => `translate ${va}`))).toMatchObject(known);
  },
  60_000,
);

const starting = (magic, offset = 0) => {
  const bytes = Buffer.alloc(0x10000);
  bytes.write(magic, offset, 'latin1');
  return bytes;
};

test.each([
  ['BZh51AY&SY', /bzip2/, /bunzip2/],
  ['\x04\x22\x4d\x18', /lz4/, /lz4 -d/],
  ['7z\xbc\xaf\x27\x1c', /7z/, /7z x/],
  [`${'a'.padEnd(148, '\0')}000541\0 `, /tar/, /tar -xf/],
  [`${'MZ'.padEnd(60, '\0')}\x40\0\0\0PE`, /EFI/, /mmudbg run/],
  ['AVML\x02', /AVML/, /avml-convert/],
  ['LibvirtQemudSave', /virsh save/, /--memory-only/],
  ['\xd2\xbe\xd2\xbe', /VMware/, /vmem/],
  ['\x7fVirtualBox SavedState', /VirtualBox/, /dumpvmcore/],
  ['HIBR', /hibernation/, /Hibr2Bin/],
  ['MDMP\x93\xa7', /minidump/, /whole machine/],
])('%j is refused by name, and still loads with `at`', async (magic, message, hint) => {
  const [machine, path] = [await debugging(), files.write('foreign', starting(magic))];
  expect(await machine.error(`load ${path}`)).toMatchObject({
    message: expect.stringMatching(message),
    hint: expect.stringMatching(hint),
  });
  await machine.run(`load ${path} at 0`);
  expect(Number(await machine.value('peek8 0'))).toBe(magic.charCodeAt(0));
});

test.each([starting('MZ'), starting('\x78\x9c'), starting('\x01CD001\x01', 0x8000).fill(1, 0x8050, 0x8054)])(
  'memory that only resembles a format is raw (%#)',
  async (content) =>
    expect(await (await debugging(`load ${files.write('ram', content)}`)).value('peek8 0xffff')).toBe('0x0'),
);

test('a large raw file draws a note on the hole', async () => {
  truncateSync(files.write('vm.vmem', RAM), 2 ** 32);
  expect((await debugging(`load ${files.path('vm.vmem')}`)).notices.join()).toMatch(
    /at 0x100000000 offset=3G/,
  );
});

test('parts of a file are placed, saved and reopened', async () => {
  const [path, state] = [files.write('two parts', RAM), files.path('parts.mmu')];
  const machine = await debugging(
    'machine x86 ram=0',
    `load ${path} at 0 size=32K`,
    `load ${path} at 0x100000000 size=4K offset=32K`,
    `save ${state}`,
  );
  for (const each of [machine, await debugging(`load ${state}`)]) {
    const records = await each.run(
      ['0x4000', '0x8000', '0x100000000', '0x100001000'].map((pa) => `peek64 ${pa}`),
    );
    expect(records.map(({ value }) => value)).toEqual(['0xe3', null, wordAt(0x8000), null]);
  }
  expect((await machine.error(`load ${path} at 0 offset=1M`)).message).toMatch(/ends at 0x40000/);
});

test('mutated dumps end in a machine or a message', async () => {
  const samples = [...Object.values(DUMPS), LIME];
  // Headers, notes, bitmaps and descriptors each start a block, and the last page's data ends the file.
  const place = fc.oneof(
    fc.tuple(fc.nat(5), fc.nat(900)).map(([block, at]) => block * 4096 + at),
    fc.nat(),
    fc.integer({ min: -40, max: -1 }),
  );
  const mutation = fc.tuple(
    place,
    fc.constantFrom(0, 1, 2, 0x20, 0x7f, 0x80, 0xff),
    fc.integer({ min: 1, max: 8 }),
  );
  const property = fc.asyncProperty(
    fc.nat(samples.length - 1),
    fc.array(mutation, { minLength: 1, maxLength: 6 }),
    fc.option(fc.nat(0x10000), { freq: 2 }),
    async (index, mutations, cut) => {
      const bytes = Buffer.from(samples[index]);
      for (const [at, byte, length] of mutations)
        bytes
          .subarray(at % bytes.length)
          .subarray(0, length)
          .fill(byte);
      const machine = new Debugger();
      const path = files.write('mutant', bytes.subarray(0, cut ?? undefined));
      for (const command of [
        `load ${path}`,
        'x 0x8ff0',
        'peek8 0xd000',
        'read 0xffffffff80009000',
        'why',
        'map',
      ])
        await machine.run(command).catch(expectRefusal);
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 400 });
}, 60_000);
