import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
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
  expect(lesson.notices).toEqual(['after your `flush`, the tlb is miss, where the story has hit']);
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
  await terminal.press('C:poke32 0 1\rc', 'where the story has 0x0');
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
