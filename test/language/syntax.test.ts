import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { complete } from '../../src/commands/completion.ts';
import { LESSONS } from '../support/arbitraries.ts';
import { ROOT, scratch } from '../support/files.ts';
import { Debugger, debugging, expectRefusal, last, run, stateOf, X86_TABLES } from '../support/session.ts';

const files = scratch();
const lessonText = (name) => readFileSync(join(ROOT, `fixtures/${name}.mmu`), 'utf8');

test.each([
  ['0xC0103000', '0xc0103000'],
  ['c0103000', '0xc0103000'],
  ['0xc010_3000', '0xc0103000'],
  ['0C0103000h', '0xc0103000'],
  ['ffffa8d4`6a351f80', '0xffffa8d46a351f80'],
  ['10', '0x10'],
  ['$cr3+0xffc', '0x12345ffc'],
  ['$CR3 + ffc', '0x12345ffc'],
  ['(1<<12|3)*2-1', '0x2005'],
  ['$cr3>>12 & ~ff', '0x12300'],
  ['$cr0.pg', '0x1'],
])('%s is %s', async (text, value) => {
  expect(await last(X86_TABLES, `SET Cr2 ${text}  # a comment`, 'get cr2')).toEqual({
    type: 'register',
    name: 'cr2',
    value,
  });
});

test('indexes are decimal unless they start with 0x, and sizes take units', async () => {
  const records = await run(
    'machine x86 ram=1M',
    'entry 1000 16 5000 p|w',
    'entry 1000 0x11 6000 P',
    'peek64 1040',
    'peek8 fffff',
    'peek8 100000',
  );
  expect(records.map(({ value }) => value)).toEqual(['0x600100005003', '0x0', null]);
});

test.each([
  ['raed 0', 1, /no command "raed"/, /did you mean read/],
  ['read 0x12g4', 6, /"0x12g4" is not a hex number/, /hex/],
  ['read cr3+4', 6, /not a hex number/, /\$cr3/],
  ['read', 5, /needs a virtual address/, /usage: read VA/],
  ['read 0 1', 8, /one word too many/, /usage/],
  ['read 0x100000000', 6, /does not fit in 32 bits/, /mode/],
  ['poke8 0 1 0x100', 11, /does not fit in 8 bits/, /0xff/],
  ['poke64 0 0x10000000000000000', 10, /does not fit in 64 bits/, /most/],
  ['poke32 0xc0000000000 1', 1, /beyond .* 40 physical/, /physical address/],
  ['write8 0 -1', 10, /not a hex number/, /unsigned/],
  ['set cr3 1-2', 9, /negative/, /unsigned/],
  ['set cr5 1', 5, /no register cr5/, /did you mean cr/],
  ['set cr0.pgg 1', 5, /no register/, /cr0\.pg/],
  ['set cpl 4', 9, /does not fit in cpl/, /2 bits/],
  ['entry 0 1024 0 P', 1, /no entry 1024/, /0 to 1023/],
  ['entry 0 0 0x1234 P', 1, /cannot hold the frame/, /aligned/],
  ['entry 0 0 0 P NX', 15, /no flag NX in this mode/, /choose from/],
  ['machine x68', 9, /not a machine/, /did you mean x86/],
  ['machine x86 tbl=4', 13, /takes no tbl=/, /did you mean tlb=/],
  ['machine x86 tlb=0', 17, /out of range/, /1 to 4096/],
  ['machine x86 tlb=6 ways=4', 1, /do not divide/, /multiple/],
  ['break mis', 7, /not an event/, /did you mean miss/],
  ['sweep 2000 1000', 1, /empty/, /excluded/],
  ['expect ok', 1, /no access has finished/, /read/],
  ['load frist-walk', 1, /no file or fixture/, /first-walk/],
])('`%s` is refused at column %i, and changes nothing', async (line, column, cause, hint) => {
  const machine = await debugging(X86_TABLES);
  const [before, position] = [stateOf(machine), machine.session.timeline.history.end];
  const error = await machine.error('# first line', line);
  expect(error).toMatchObject({
    message: expect.stringMatching(cause),
    hint: expect.stringMatching(hint),
    location: { line: 2, column },
  });
  expect([stateOf(machine), machine.session.timeline.history.end]).toEqual([before, position]);
});

test('a file that fails halfway leaves the session as it was', async () => {
  const machine = await debugging('load first-walk', 'step 5', 'break miss');
  const before = stateOf(machine);
  for (const start of ['poke32 0 1\nread 0\nflush', 'delete\nmachine soft']) {
    expect(
      (await machine.error(`load ${files.write('half.mmu', `${start}\nset nothing 1`)}`)).location.file,
    ).toMatch(/half\.mmu$/);
    expect(stateOf(machine)).toEqual(before);
  }
  expect(await machine.run('break', 'next')).toMatchObject([{ kind: 'miss' }, { pa: '0x72445000' }]);
});

describe("a stranger's file", () => {
  test.each(['save OUT', 'program\nsave OUT', 'resume\nsave OUT', 'guest continue'])(
    'cannot `%s`, even through another file',
    async (text) => {
      const out = files.path('written.mmu');
      files.write('inner.mmu', text.replace('OUT', out));
      const error = await (await debugging()).error(`load ${files.write('outer.mmu', 'load inner.mmu')}`);
      expect(error.message).toContain('not allowed in an opened file');
      expect(existsSync(out)).toBe(false);
    },
  );

  test.each([
    ['loads itself', { 'a.mmu': 'load b.mmu', 'b.mmu': 'load a.mmu' }],
    [
      'nested more than 16 deep',
      Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`deep${n}.mmu`, `load deep${n + 1}.mmu`])),
    ],
    [
      'at most 1000 files',
      Object.fromEntries(
        Array.from({ length: 12 }, (_, n) => [
          `wide${n}.mmu`,
          n < 11 ? `load wide${n + 1}.mmu\n`.repeat(9) : '',
        ]),
      ),
    ],
    ['longer than 16384', { 'long.mmu': `echo ${'x'.repeat(20_000)}` }],
    ['nested more than 32', { 'parens.mmu': `read ${'('.repeat(5000)}` }],
    ['not a regular file', { 'device.mmu': 'load /dev/zero at 0' }],
  ])('is refused when it %s', async (cause, contents) => {
    const [first] = Object.entries(contents).map(([name, text]) => files.write(name, text));
    expect((await (await debugging()).error(`load ${first}`)).message).toContain(cause);
  });
});

describe('a script gives the same result', () => {
  const clean = `# Café, déjà vu\n${lessonText('self-map')}`;
  const utf16be = (text) => Buffer.from(text, 'utf16le').swap16();

  test.each([
    ['with a BOM', `\ufeff${clean}`],
    ['with CRLF', clean.replaceAll('\n', '\r\n')],
    ['with CR', clean.replaceAll('\n', '\r')],
    ['in UTF-16LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['in UTF-16BE', utf16be(`\ufeff${clean}`)],
    ['in UTF-16LE without a BOM', Buffer.from(clean, 'utf16le')],
    ['in Windows-1252 with no-break spaces', Buffer.from(clean.replaceAll(' ', '\xa0'), 'latin1')],
    ['with tabs', clean.replaceAll(' ', '\t')],
    ['with no-break spaces', clean.replaceAll(' ', '\xa0')],
    ['in capitals', clean.toUpperCase()],
    ['with blank lines and indentation', clean.replaceAll('\n', '  \n\n   ')],
    ['gzipped', gzipSync(clean)],
  ])('%s, whatever it is called', async (name, content) => {
    mkdirSync(files.path(`dossier à ${name}`));
    const path = files.write(`dossier à ${name}/leçon 1.txt`, content);
    expect(await run(`load "${path}"`, 'continue')).toEqual(await run('load self-map', 'continue'));
  });
});

test.each([
  ['a typing slip', 'mashine x86\n'],
  ['a stray NUL', 'machine x86\nread \0 0\n'],
  ['only nonsense', 'hello'],
  ['a slip in UTF-16', Buffer.from('\ufeffraed 0\r\n', 'utf16le')],
  ['a slip under a Japanese comment', `# ${'ページテーブル'.repeat(20)}\nraed 0\n`],
])('a script with %s is not taken for a raw image', async (_what, content) => {
  expect((await (await debugging()).error(`load ${files.write('lesson', content)}`)).location.file).toMatch(
    /lesson$/,
  );
});

test('mutated scripts end in a result or a located message', async () => {
  const words = [
    '',
    ' ',
    '\n',
    '0',
    'ffffffffffffffff',
    '$cr3',
    '-',
    '(',
    '..',
    '=',
    '"',
    '#',
    'program',
    'resume',
    'x=1',
    '\x1b[2J',
    '\0',
    'é',
    'constructor',
    '__proto__',
  ];
  const looks = [
    'why',
    'check',
    'map',
    'map leaves limit=50',
    'tree',
    'tlb',
    'regs',
    'decode',
    'rmap 0',
    'find value 1',
    'reverse-continue',
    'roots',
  ];
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(6),
    fc.oneof(fc.constantFrom(...words), fc.string({ maxLength: 2 })),
  );
  const property = fc.asyncProperty(
    fc.constantFrom(...LESSONS),
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    async (lesson, edits) => {
      const bare = lessonText(lesson).replace(/ *#.*\n/g, '\n');
      const text = edits.reduce(
        (script, [at, cut, added]) =>
          script.slice(0, at % script.length) + added + script.slice((at % script.length) + cut),
        bare,
      );
      const machine = new Debugger();
      for (const command of [`load ${files.write('mutant.mmu', text)}`, 'step 300', ...looks]) {
        await machine.run(command).catch((error) => {
          expectRefusal(error);
          expect(error.location, error.message).toBeTruthy();
        });
      }
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 600 });
});

test('any words after any command end in a result or a message', async () => {
  const names = [...new Debugger().session.commands.keys()].filter(
    (name) => !['save', 'sweep'].includes(name),
  );
  const word = fc.constantFrom(
    ...'0 1 7 fff 1000 ffffffffffffffff $sp 0..10 .. = at all leaves miss text "a" va=0 pa=0 slot=1 size=8K via=0:4:1 root=0 limit=1 entry fault priv P V toString rwx x86 tlb=1 ram=4K index=1 entryhi=0 pagemask=2000'.split(
      ' ',
    ),
  );
  const line = fc
    .tuple(fc.constantFrom(...names), fc.array(word, { maxLength: 4 }))
    .map(([name, words]) => [name, ...words].join(' '));
  const property = fc.asyncProperty(
    fc.constantFrom(...LESSONS),
    fc.array(line, { minLength: 20, maxLength: 40 }),
    async (lesson, lines) => {
      const machine = await debugging(`load ${lesson}`);
      for (const each of lines) await machine.run(each).catch(expectRefusal);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 400 });
});

test.each([
  ['reverse-', ['reverse-continue', 'reverse-next', 'reverse-step']],
  ['break s', ['selfmap', 'stale']],
  ['set cr', ['cr0', 'cr2', 'cr3', 'cr4']],
  ['set cr0.p', ['cr0.pe', 'cr0.pg']],
  ['peek32 4+$ef', ['$efer']],
  ['machine riscv64 a', ['ad=']],
  ['load stale', ['stale-tlb']],
])('%j completes to %j', (text, candidates) => {
  expect(complete(new Debugger().session, text).candidates).toEqual(candidates);
});

test("a terminal's colour code in a script is named", async () => {
  expect((await new Debugger().error('\x1b[32mread 0')).hint).toContain('colour code');
});
