// Lines are expected where the kernel's source has its marks, and addresses where llvm-nm says.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { C_KERNELS, cKernel } from '../support/c-kernels.ts';
import { commands, mmudbg, ROOT, scratch } from '../support/files.ts';
import { describeGuests } from '../support/qemu.ts';
import { debugging, hex, ofType } from '../support/session.ts';
import { KEY, launch } from '../support/terminal.ts';

const files = scratch();
const TEXT = readFileSync(join(ROOT, 'test/guest/kernels/read-only-store.c'), 'utf8');
const [STORE, CALL] = ['the store', 'the call'].map(
  (mark) => TEXT.split('\n').findIndex((line) => line.includes(mark)) + 1,
);

const build = (name, ...flags) => buildAt('0x80000000', name, flags);

function buildAt(address, name, flags) {
  const [source, elf] = [files.write(`${name}.c`, TEXT), files.path(`${name}.elf`)];
  const target =
    '--target=riscv64-unknown-elf -march=rv64imac -mcmodel=medany -mno-relax -nostdlib -fuse-ld=lld';
  const link = `-Wl,--defsym=LOAD=${address},--defsym=OFFSET=0,-T,${C_KERNELS}/kernel.ld,-N`;
  execFileSync('clang', [...target.split(' '), ...flags, link, '-O2', source, '-o', elf]);
  return { source, elf };
}

const qemu = (elf) => [
  ...'qemu-system-riscv64 -M virt -bios none -nic none -display none -kernel'.split(' '),
  elf,
];
const addressOf = (elf, name) =>
  BigInt(`0x${new RegExp(`^(\\w+) . ${name}$`, 'm').exec(execFileSync('llvm-nm', [elf]))[1]}`);

/** The guest boots a flat copy, so that only `symbols` can give names. */
function booting(elf) {
  execFileSync('llvm-objcopy', ['-O', 'binary', elf, `${elf}.bin`]);
  return qemu(`${elf}.bin`);
}

function crash(elf, symbols = elf) {
  const result = mmudbg(['run', '--json', '--symbols', symbols, '-e', 'why', '--', ...booting(elf)]);
  const [stop, why] = ['stop', 'explanation'].map((type) => ofType(result.records(), type)[0]);
  return { stop, why, stderr: result.stderr };
}

describeGuests('riscv64', 'a guest with symbols', () => {
  test('the stop and `why` name the line, and `why` the symbol', () => {
    const { source, elf } = build('plain', '-g');
    const { stop, why } = crash(elf);
    const place = { function: 'count', file: source, line: STORE };
    expect(stop).toMatchObject({ ...place, text: expect.stringContaining(`at plain.c:${STORE} in count`) });
    expect(why).toMatchObject({
      ...place,
      symbol: 'counters',
      offset: '0x10',
      source: TEXT.split('\n')[STORE - 1],
    });
    const { stdout } = mmudbg([
      'run',
      '--symbols',
      elf,
      ...commands('why', 'why &root'),
      '--',
      ...booting(elf),
    ]);
    expect(stdout).toContain(
      `At plain.c:${STORE} in count, inlined at plain.c:${CALL} in kmain:\n  ${STORE}  counters[`,
    );
    expect(stdout).toContain(`${hex(addressOf(elf, 'root'))} is root.`);
    expect(stdout.match(/^At /gm)).toHaveLength(1);
  });

  test('the program pane shows the source', async () => {
    const { elf } = build('pane', '-g');
    const terminal = await launch(['run', '--symbols', elf, '--', ...booting(elf)], { ready: 'inlined at' });
    await terminal.press(KEY.escape, () => !terminal.lines.join().includes('inlined at'));
    await terminal.press('5', `▸${STORE}   counters[which] = 1;`);
  });

  test.each([
    ['another build', () => cKernel('riscv64', 1).path, /differs from that in/],
    ['another machine', () => cKernel('x86-32', 1).path, /is not for riscv64/],
  ])('the ELF of %s gives a note and no line', (_, other, note) => {
    const { stop, why } = crash(build('other', '-g').elf, other());
    expect([stop.line, why.line, why.function, why.symbol]).toEqual([
      undefined,
      undefined,
      undefined,
      undefined,
    ]);
    expect(why.symbolNotes.join()).toMatch(note);
  });

  const later = Date.now() / 1000 + 3600;
  test.each([
    ['is newer', '-gdwarf-4', (path) => utimesSync(path, later, later)],
    ['has changed', '-gdwarf-5', (path) => writeFileSync(path, `\n${TEXT}`)],
    ['has no line', '-gdwarf-4', (path) => [writeFileSync(path, '\n'), utimesSync(path, 1, 1)]],
    ['over 8 MiB', '-gdwarf-4', (path) => writeFileSync(path, Buffer.alloc(9 << 20))],
    ['no source file', '-gdwarf-4', (path) => [rmSync(path), execFileSync('mkfifo', [path])]],
  ])('a source with the note "%s" is not shown', (note, flag, spoil) => {
    const { source, elf } = build(note.replaceAll(' ', '-'), flag);
    spoil(source);
    const { why } = crash(elf);
    expect([why.line, why.source]).toEqual([STORE, undefined]);
    expect(why.symbolNotes.join()).toContain(note);
  });

  test("user code at the kernel's addresses gets none of its lines", () => {
    const { qemu: command } = cKernel('riscv64', 1);
    const { elf } = buildAt('0x400000', 'low', ['-g']);
    expect(addressOf(elf, '_start')).toBe(0x400000n);
    const why = mmudbg(['run', '--json', '--symbols', elf, '-e', 'why', '--', ...command])
      .records()
      .at(-1);
    expect(why.function).toBeUndefined();
    expect(why.symbolNotes.join()).toContain('only shares its address');
  });
});

test('&NAME is an address, on this machine and the next', async () => {
  const { path } = cKernel('x86-32');
  const machine = await debugging(`symbols ${path}`, 'machine x86');
  expect(await machine.value('print &kmain + 4 & ~0')).toBe(hex(addressOf(path, 'kmain') + 4n));
  expect((await machine.error('print &kmian')).hint).toContain('kmain');
});

test('a higher-half kernel resolves at its load address', async () => {
  const { path } = cKernel('x86-32');
  const { symbols } = (await debugging(`symbols ${path}`)).session;
  expect(symbols.placesAt(addressOf(path, 'kmain') - 0xc0000000n)).toMatchObject([{ function: 'kmain' }]);
});

test('a file that cannot give lines says why', async () => {
  const noticesOf = async (path) => (await debugging(`symbols ${path}`)).notices.join();
  expect(await noticesOf(build('stripped', '-s').elf)).toContain('is stripped');
  expect(await noticesOf(build('no-lines').elf)).toContain('build it with -g');
  const { source, elf } = build('whole', '-g');
  expect(await noticesOf(files.write('cut.elf', readFileSync(elf).subarray(0, 5000)))).toContain(
    'ends too early',
  );
  expect(mmudbg(['--symbols', source, '-e', 'print 1']).stderr).toContain('not an ELF file');
  expect(mmudbg([elf]).stderr).toContain(`mmudbg run -- qemu-system-ARCH -kernel ${elf}`);
});
