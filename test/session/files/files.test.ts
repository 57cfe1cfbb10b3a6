// What `save` does to the user's files, and what becomes of the files that a state refers to.

import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { scratch } from '../../support/files.ts';
import { debugging } from '../../support/session.ts';
import { launch } from '../../support/terminal.ts';

const files = scratch();
const textOf = (path) => readFileSync(path, 'utf8');

describe('save', () => {
  test('keeps the permissions of the file that it replaces', async () => {
    const path = files.write('shared.mmu', '');
    chmodSync(path, 0o666);
    await debugging('load first-walk', `save ${path} force`);
    expect(statSync(path).mode & 0o777).toBe(0o666);
  });

  test.each([
    ['kernel.c', 0o644, 'not a saved state'],
    ['locked.c', 0o444, 'read-only'],
    ['locked.mmu', 0o444, 'read-only'],
  ])('leaves %s alone, unless `force` follows', async (name, mode, cause) => {
    const path = files.write(name, 'int main(){}');
    chmodSync(path, mode);
    const machine = await debugging('load first-walk');
    expect(await machine.error(`save ${path}`)).toMatchObject({
      message: expect.stringContaining(cause),
      hint: expect.stringContaining(' force'),
    });
    expect(textOf(path)).toBe('int main(){}');
    await machine.run(`save ${path} force`);
    expect(textOf(path)).toContain('set cr3 0x12345000');
  });

  test('replaces an empty file, a script and an earlier state of any name', async () => {
    const machine = await debugging(`save ${files.path('my state')}`, 'set cr2 0x77');
    for (const path of [
      files.write('empty.c', ''),
      files.write('mine.mmu', 'read 0'),
      files.path('my state'),
    ]) {
      await machine.run(`save ${path}`);
      expect(textOf(path)).toContain('set cr2 0x77');
    }
  });

  test('writes through a link to a file that does not exist yet', async () => {
    symlinkSync('later.mmu', files.path('dangling.mmu'));
    await debugging('set cr2 0x78', `save ${files.path('dangling.mmu')}`);
    expect(textOf(files.path('later.mmu'))).toContain('set cr2 0x78');
  });

  test('judges a link by what it leads to', async () => {
    symlinkSync(files.write('main.c', 'int main(){}'), files.path('link.mmu'));
    expect((await (await debugging()).error(`save ${files.path('link.mmu')}`)).message).toContain(
      'left alone',
    );
  });
});

const filled = (byte) => Buffer.alloc(8192, byte);
const LATER = new Date(Date.now() + 60_000);

describe('the image of a saved state', () => {
  test('is found although the state was saved through a linked folder, by either way to it', async () => {
    mkdirSync(files.path('a/b'), { recursive: true });
    symlinkSync(files.path('a/b'), files.path('out'));
    await debugging(`load ${files.write('linked.raw', filled(0x81))}`, `save ${files.path('out/s.mmu')}`);
    symlinkSync(files.path('a/b/s.mmu'), files.path('shortcut.mmu'));
    for (const way of ['out/s.mmu', 'a/b/s.mmu', 'shortcut.mmu'])
      expect(await (await debugging(`load ${files.path(way)}`)).value('peek8 0x1000')).toBe('0x81');
  });

  test('is still found from a state of version 1, which counted from the link', async () => {
    mkdirSync(files.path('c/d'), { recursive: true });
    symlinkSync(files.path('c/d'), files.path('old'));
    files.write('beside.raw', filled(0x82));
    const state = files.write('old/s.mmu', 'format 1\nmachine x86 ram=0\nimage "../beside.raw"\n');
    expect(await (await debugging(`load ${state}`)).value('peek8 0')).toBe('0x82');
  });

  async function noticesAfter(name, change, size = 8192) {
    const image = files.write(name, filled(0x83));
    truncateSync(image, size);
    await debugging(`load ${image}`, `save ${image}.mmu`);
    change(image);
    return (await debugging(`load ${image}.mmu`)).notices;
  }

  test('is said to have changed, although its size has not', async () => {
    const notices = await noticesAfter('changed.raw', () => files.write('changed.raw', filled(0x84)));
    expect(notices).toEqual([expect.stringContaining('changed.raw has changed since this state was saved')]);
  });

  test('is still said to have changed after a further save, and is named in full once it has gone', async () => {
    await noticesAfter('twice.raw', () => files.write('twice.raw', filled(0x84)));
    await debugging(`load ${files.path('twice.raw.mmu')}`, `save ${files.path('twice.mmu')}`);
    const machine = await debugging(`load ${files.path('twice.mmu')}`);
    expect(machine.notices).toEqual([expect.stringContaining('has changed')]);
    rmSync(files.path('twice.raw'));
    expect((await machine.error(`load ${files.path('twice.mmu')}`)).message).toContain(
      files.path('twice.raw'),
    );
  });

  test('may be a copy', async () => {
    const replaceByCopy = (image) => {
      copyFileSync(image, `${image}.copy`);
      renameSync(`${image}.copy`, image);
      utimesSync(image, LATER, LATER);
    };
    expect(await noticesAfter('copied.raw', replaceByCopy)).toEqual([]);
  });

  test('is in doubt after any write, if it is too large to be read whole', async () => {
    expect(await noticesAfter('still.raw', () => {}, 2 ** 33)).toEqual([]);
    expect(await noticesAfter('huge.raw', (image) => utimesSync(image, LATER, LATER), 2 ** 33)).toEqual([
      expect.stringContaining('may have changed'),
    ]);
  });
});

describe('an open image', () => {
  test('that is written to is reported once, and in a state that is saved afterwards', async () => {
    const image = files.write('live.raw', filled(0x85));
    const machine = await debugging(`load ${image}`);
    utimesSync(files.write('live.raw', filled(0x86)), LATER, LATER);
    await machine.run('peek8 0x1000');
    expect(machine.notices).toEqual([expect.stringMatching(/live.raw has changed.*may mix/)]);
    await machine.run(`save ${image}.mmu`);
    expect(machine.notices[0]).toContain('no longer as it was opened');
    await machine.run('peek8 0');
    expect(machine.notices).toEqual([]);
    expect((await debugging(`load ${image}.mmu`)).notices).toEqual([
      expect.stringContaining('may have changed'),
    ]);
  });

  test('that is written to is reported in the interface, although the next keys go to the prompt', async () => {
    const terminal = await launch([files.write('shown.raw', filled(0x85))]);
    utimesSync(files.write('shown.raw', filled(0x86)), LATER, LATER);
    await terminal.press(':', 'Tab completes');
    expect(await terminal.press('echo done\r', /^ done$/m)).toContain('has changed');
  });

  test('that is removed stays readable', async () => {
    const machine = await debugging(`load ${files.write('gone.raw', filled(0x87))}`);
    rmSync(files.path('gone.raw'));
    expect(await machine.value('peek8 0x1000')).toBe('0x87');
    expect(machine.notices).toEqual([expect.stringContaining('moved or removed')]);
  });
});

describe('gzipped images', () => {
  test('that are one file are unpacked once, and a page that repeats takes no room', async () => {
    const image = files.write('ones.gz', gzipSync(Buffer.alloc(2 ** 24, 0x81)));
    const machine = await debugging(Array(12).fill(`image ${image}`));
    const contents = new Set(machine.session.machine.memory.backing.sources.map(({ file }) => file.unpacked));
    expect([...contents].map(({ size, held }) => [size, held < size / 100])).toEqual([[2 ** 24, true]]);
    expect(await machine.value('peek16 0xfffffe')).toBe('0x8181');
  });

  test('share one limit, and one that is over it by its own account is not unpacked', async () => {
    const small = files.write('small.gz', gzipSync(filled(0x81)));
    const machine = await debugging(`image ${small}`);
    // As if the first had taken all but 1 MiB.
    machine.session.machine.memory.backing.sources[0].file.unpacked.size = 2 ** 33 - 2 ** 20;
    const error = await machine.error(
      `image ${files.write('more.gz', gzipSync(Buffer.alloc(2 ** 21, 0x82)))}`,
    );
    expect(error.message).toMatch(
      /with the gzipped images that are open already, unpacks to more than 8 GiB/,
    );
  });
});
