import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { closingOf } from '../../src/debugger/story.ts';
import { findFixture, listFixtures } from '../../src/sources/fixtures.ts';
import { wrap } from '../../src/tui/spans.ts';
import { LESSONS } from '../support/arbitraries.ts';
import { scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

const files = scratch();
const screen = (terminal) => terminal.lines.join('\n');

function ownLesson(...program) {
  const path = join(files.folder, 'own.mmu');
  writeFileSync(path, ['machine x86', 'program', ...program].join('\n'));
  return path;
}

test.each(LESSONS)('exploring does not fail %s, whose paragraphs fit a small screen', async (name) => {
  const lesson = await debugging(`load ${name}`);
  const { program } = lesson.session.timeline;
  expect(
    program.filter(({ notes }) => wrap(notes.join(' '), 79).length > 2).map(({ notes }) => notes),
  ).toEqual([]);
  await lesson.run('step 2', 'read8 0', 'next', 'flush', 'next', 'reverse-next', 'flush', 'continue');
  expect([lesson.session.failed, lesson.session.timeline.upcoming]).toEqual([false, undefined]);
});

test('a lesson says how exploring changed it', async () => {
  const lesson = await debugging('load first-walk', 'next', 'flush', 'continue');
  expect(lesson.notices).toEqual([
    'Your `flush` changed what happens: the access is a TLB miss, but in the story a hit. `load first-walk` starts afresh.',
  ]);
});

test("a script's edit still fails a program that is no lesson", async () => {
  const { session } = await debugging(
    `load ${ownLesson('read 0', 'expect value=0')}`,
    'poke32 0 1',
    'continue',
  );
  expect(session.failed).toBe(true);
});

test('only an expect that fails is shown', async () => {
  const path = ownLesson('read 0', 'expect value=0', 'read 4', 'expect value=5', 'read 8');
  const terminal = await launch([path], { columns: 200, rows: 50 });
  expect(screen(terminal)).not.toContain('expect');
  await terminal.press('c', 'expect value=5 (failed)');
  expect(screen(terminal)).not.toContain('expect value=0');
});

test('s and S pass over a hidden expect, and an edit in the interface excuses it', async () => {
  const terminal = await launch([ownLesson('read 0', 'expect value=0', 'read 4')]);
  await terminal.press('ns', '── read 00000004');
  await terminal.press('S', 'step 2');
  await terminal.press('C:poke32 0 1\rc', 'is 0x1, but in the story 0x0');
});

test('the list fits 24 rows, and one key leads from a lesson to the next', async () => {
  const terminal = await launch([]);
  for (const { name } of listFixtures()) expect(screen(terminal)).toContain(name);
  await terminal.press('\rc', 'L next lesson');
  await terminal.press('L', `${listFixtures()[1].name}.mmu`);
});

test('the puzzle quotes the paste that it loads', () => {
  const read = (name) => readFileSync(findFixture(name), 'utf8');
  expect(read('puzzle-paste')).toContain(read('puzzle-paste.log').replace(/^(?=.)/gm, 'echo > '));
});

test('a change to the story is told at once and only once, and C takes it back', async () => {
  const terminal = await launch(['copy-on-write']);
  await terminal.press('nn:entry 0x21000 0 0x50000 P W U\r:invlpg 0x400000\rn', 'Press C');
  expect(screen(terminal).replace(/\s+/g, ' ')).toContain(
    'Your `entry 0x21000 0 0x50000 P W U` and 1 more command changed what happens: the access succeeds, but in the story it faults.',
  );
  expect(await terminal.press('n', 'The parent still has')).not.toContain('changed what happens');
  await terminal.press('Cnnn', 'page-fault, code 0x7');
});

test.each(LESSONS)('%s has a closing paragraph that fits a small screen', async (name) => {
  const closing = closingOf((await debugging(`load ${name}`)).session.timeline);
  expect(closing).not.toEqual([]);
  expect(wrap(closing.join(' '), 79).length).toBeLessThanOrEqual(2);
});

test('c ends on the closing paragraph, which a saved state keeps', async () => {
  const path = join(files.folder, 'saved.mmu');
  await debugging(`load ${ownLesson('read 0', '# And so it ends.')}`, `save ${path}`);
  const terminal = await launch([path]);
  expect(screen(terminal)).not.toContain('And so it ends.');
  await terminal.press('c', /And so it ends.*the program has ended/s);
});

test('L says why it shows the list', async () => {
  await (await launch([ownLesson('read 0')])).press('L', 'no lesson is open');
  const terminal = await launch([listFixtures().at(-1).name]);
  expect(screen(terminal)).toMatch(/A friend writes.*the registers cr0, cr2/s);
  await terminal.press('q', 'Walk log');
  await terminal.press('L', 'that was the last lesson');
});
