import { expect, test } from 'vitest';
import { LESSONS } from '../support/arbitraries.ts';
import { debugging, ofType, stateOf } from '../support/session.ts';
import { KEY, launch } from '../support/terminal.ts';

// By hand from the lesson's tables: PD[0] at 0x12345000, and PT[512] at 0x12344000 + 512×4.
const FIRST_WALK = ['miss', '0', '12345000', '12344000', '512', '12344800', '72445', '0x72445000'];

test('the answers of the first walk are right, and a slip costs nothing', async () => {
  const student = await debugging('load first-walk', 'predict');
  expect((await student.error('answer perhaps')).message).toContain('hit or miss');
  await student.run([...FIRST_WALK, 'hit', '72445004'].map((answer) => `answer ${answer}`));
  expect(await student.last('predict off')).toEqual({ type: 'score', right: 10, asked: 10 });
});

test('a wrong answer shows the arithmetic, and nothing told it before', async () => {
  const student = await debugging(
    'load first-walk',
    'predict',
    FIRST_WALK.slice(0, 4).map((answer) => `answer ${answer}`),
  );
  await student.run('predict');
  expect(student.text).not.toContain('512');
  await student.run('answer 2');
  expect(student.text).toContain('(0x200000 >> 12) & 0x3ff = 0x200 = 512');
});

test.each(LESSONS)('%s can be predicted, and its sheet agrees with the questions', async (name) => {
  const student = await debugging(`load ${name}`, 'predict', Array(150).fill('answer ?'));
  expect(student.session.failed).toBe(false);
  const before = stateOf(student);
  const sheet = ofType(await student.run('exercises 6 seed=7 answers'), 'exercise');
  expect(stateOf(student)).toEqual(before);
  const answers = sheet.flatMap(({ answers }) => answers.map(({ answer }) => `answer ${answer}`));
  const score = await student.last('predict seed=7', answers, 'predict off');
  expect(score).toMatchObject({ right: answers.length, asked: answers.length });
});

test('another seed gives other exercises', async () => {
  const student = await debugging('load sv39');
  expect(await student.run('exercises seed=1')).not.toEqual(await student.run('exercises seed=2'));
});

test('P asks on a screen of its own, and Esc leaves it', async () => {
  const terminal = await launch(['first-walk']);
  await terminal.press(`P${FIRST_WALK.slice(0, 4).join('\r')}\r`, 'What is the PT index');
  expect(terminal.lines.join('\n')).not.toContain('512');
  await terminal.press('7\r', 'Not 7, but 512');
  await terminal.press(KEY.escape, 'Walk log');
});

// PD[3] holds 0xa1: frame 0x21 = 33, at 0x420 = 1056.
const atToyFrame = () =>
  debugging('load toy', 'poke8 0x43 0xa1', 'predict', 'answer miss', 'answer 3', 'answer 67');

test.each(['33', '21', '0x21', '420', '1056', '0n1056'])('a frame may be given as %s', async (reply) => {
  const student = await atToyFrame();
  expect(await student.last(`answer ${reply}`, 'predict off')).toMatchObject({ right: 4, asked: 4 });
});

test.each([
  ['34', '34 was tried as hex (0x34) and as decimal (0x22).'],
  ['0x33', 'Not 0x33, but 00000420, which is frame 0x21 (33).'],
  ['00000033', '00000033 was read as hex.'],
])('a wrong frame %s is told how it was read', async (reply, words) => {
  const student = await atToyFrame();
  await student.run(`answer ${reply}`);
  expect(student.text).toContain(words);
  expect(student.text).toContain('0xa1 without its V bit is frame number 0x21');
});
