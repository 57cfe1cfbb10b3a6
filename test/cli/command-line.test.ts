import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listFixtures } from '../../src/sources/fixtures.ts';
import { BIN, commands, mmudbg, ROOT, scratch } from '../support/files.ts';
import { ofType } from '../support/session.ts';

const files = scratch();

test.each(listFixtures().map(({ name }) => name))(
  'the fixture %s opens by name, and meets its own expectations',
  (name) => {
    const { status, records, stderr } = mmudbg([name, '--json'], { cwd: files.folder });
    expect(status, stderr).toBe(0);
    expect(ofType(records(), 'access').length).toBeGreaterThan(1);
    expect(readFileSync(join(ROOT, `fixtures/${name}.mmu`), 'utf8')).toMatch(/^expect /m);
  },
);

test('the records are those of the contract', () => {
  expect(
    mmudbg([
      'page-fault',
      '--json',
      ...commands(
        'read 0x200000',
        'write 0x201000 1',
        'translate 0x201000',
        'peek8 0x72445000',
        'get CR2',
        'echo a  b # c',
      ),
    ]).records(),
  ).toEqual([
    {
      type: 'access',
      kind: 'read',
      va: '0x200000',
      outcome: 'ok',
      tlb: 'miss',
      stale: false,
      selfMap: false,
      pa: '0x72445000',
      value: '0x6c6c6548',
    },
    {
      type: 'access',
      kind: 'write',
      va: '0x201000',
      outcome: 'fault',
      tlb: 'miss',
      stale: false,
      selfMap: false,
      fault: 'page-fault',
      code: '0x2',
    },
    { type: 'translation', va: '0x201000', pa: null },
    { type: 'peek', pa: '0x72445000', value: '0x48' },
    { type: 'register', name: 'cr2', value: '0x201000' },
    { type: 'echo', text: 'a  b' },
  ]);
});

test('-e and -x run in the order given, and -x - reads standard input', () => {
  const args = [
    '-e',
    'echo 1',
    '-x',
    files.write('two', 'echo 2'),
    '--eval=echo 3',
    '--script',
    '-',
    '-e',
    'echo 5',
  ];
  expect(mmudbg(args, { input: 'echo 4\n' }).stdout).toBe('1\n2\n3\n4\n5\n');
});

test('without -e the program runs past breakpoints; with it, not at all', () => {
  const path = files.write('breaks.mmu', 'break miss\nload first-walk\n');
  expect(
    mmudbg([path, '--json'])
      .records()
      .map(({ type }) => type),
  ).toEqual(Array(4).fill('access'));
  expect(mmudbg([path, '--json', '-e', 'stats']).records()).toMatchObject([{ misses: 0 }]);
});

test.each([
  [['first-walk', ...commands('read 0x999000')], 0, /^$/],
  [
    ['first-walk', ...commands('read 0x999000', 'expect ok', 'echo on')],
    1,
    /expect failed: the outcome is fault, not ok/,
  ],
  [['puzzle-megapage', ...commands('check')], 1, /^$/],
  [commands('read zz'), 2, /^-e:1:6: "zz" is not a hex number\n {2}read zz\n {7}\^\n/],
  [['--jsno'], 2, /no option --jsno\n.*did you mean --json/],
  [['-e'], 2, /-e needs a value/],
  [['a', 'b'], 2, /only one FILE/],
  [['nothing-like-it'], 2, /^mmudbg: cannot open nothing-like-it: there is no such file/],
  [['-x', 'nothing-like-it'], 2, /cannot read nothing-like-it/],
  [[ROOT], 2, /it is a folder/],
  [['--attach', 'a:b'], 2, /not an address/],
])('%j exits with %i', (args, status, stderr) => {
  expect(mmudbg(args)).toMatchObject({ status, stderr: expect.stringMatching(stderr) });
});

test('--help, --version and --fixtures', () => {
  expect(mmudbg(['--help']).stdout).toMatch(/^Usage: mmudbg \[FILE\]/);
  expect(mmudbg(['--version']).stdout.trim()).toBe(
    JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version,
  );
  expect(mmudbg(['--fixtures']).stdout).toMatch(/^first-walk +A two-level page walk/);
});

test.each([
  [['--ascii'], {}],
  [[], { LC_ALL: 'C' }],
])('with %j %j the text is ASCII', (args, env) => {
  expect(mmudbg(['self-map', ...args], { env }).stdout).toMatch(/^read fffff000 -> [\n -~]+$/);
});

test('text from a file never carries control sequences', () => {
  const path = files.write('\x1b[31m.mmu', 'echo a\x1b]0;title\x07\u009bb\nprogram\nset \x1b[2J 1');
  for (const { stdout, stderr } of [mmudbg([path]), mmudbg([path, '--json'])])
    expect(stdout + stderr).toMatch(/^[\P{Cc}\n]+$/u);
  expect(mmudbg([path, '--json']).records()).toEqual([{ type: 'echo', text: 'a\x1b]0;title\x07\u009bb' }]);
});

test('an endless listing into `head` ends quietly', () => {
  const pipeline = `set -o pipefail; "${process.execPath}" "${BIN}" -e 'sweep 0 0xffffffff 1' | head -n 1`;
  expect(spawnSync('bash', ['-c', pipeline], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/^read 00000000 .*\n$/),
  });
});

test('the bundle of batch mode has neither Ink nor React', () => {
  const marker = /react\.transitional\.element|ink-text/;
  expect(readFileSync(join(ROOT, 'dist/full.js'), 'utf8')).toMatch(marker);
  expect(marker.test(readFileSync(join(ROOT, 'dist/batch.js'), 'utf8'))).toBe(false);
});
