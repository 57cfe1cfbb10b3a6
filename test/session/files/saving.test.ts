import { mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { commandFor, LESSONS, move } from '../../support/arbitraries.ts';
import { dataPath, scratch } from '../../support/files.ts';
import { debugging, stateOf, X86_TABLES } from '../../support/session.ts';

const files = scratch();

test.each(LESSONS)('in %s, save and then load loses nothing', async (lesson) => {
  const path = files.path(`${lesson}.mmu`);
  const property = fc.asyncProperty(fc.array(move, { maxLength: 14 }), async (moves) => {
    const original = await debugging(
      `load ${lesson}`,
      'break fault 0x10..0x20',
      'break stale',
      'watch 0x7..0x9 access',
      'delete 1',
    );
    for (const each of moves) await original.run(commandFor(each, original));
    // What was reversed over is history, which is not saved.
    fc.pre(original.session.timeline.queue.length <= (original.session.timeline.current ? 0 : 1));
    const before = stateOf(original);
    await original.run(`save ${path}`);
    expect(stateOf(original)).toEqual(before);

    const loaded = await debugging(`load ${path}`);
    expect(stateOf(loaded)).toEqual(before);
    const { timeline } = original.session;
    const looks = [...(timeline.last ? ['why'] : []), 'break', 'tlb', 'delete', 'continue'];
    // The message of `why` may name a line from the history, which is not saved.
    // A saved paste is a script, so how to supply what it lacks is put differently. What it lacks is the same.
    const lacking = ({ needs }) =>
      original.session.pastes && needs && { needs: needs.map((need) => need.split(':')[0]) };
    const future = async (machine) =>
      (await machine.run(looks)).flatMap(({ message, ...record }) =>
        record.type === 'expectation' ? [] : { ...record, ...lacking(record) },
      );
    expect(await future(loaded)).toEqual(await future(original));
    expect(stateOf(loaded)).toEqual(stateOf(original));
  });
  await fc.assert(property, { seed: 3, numRuns: 25 });
});

test('the random policy goes on where it was', async () => {
  const path = files.path('random.mmu');
  const pages = [1, 2, 3, 4, 5].map((page) => `entry 0x12344000 ${page} 0x9000 P`);
  const sweeps = Array(10).fill('sweep 0 0x6000');
  const original = await debugging(
    'machine x86 tlb=4 ways=2 policy=random seed=9',
    X86_TABLES,
    pages,
    sweeps,
    `save ${path}`,
  );
  expect(await (await debugging(`load ${path}`)).run(sweeps)).toEqual(await original.run(sweeps));
});

test('a file of format version 1 opens whole', async () => {
  const machine = await debugging(`load ${dataPath('saved-v1.mmu')}`);
  expect(await machine.run('tlb', 'break', 'stats', 'continue', 'why')).toMatchObject([
    { va: '0xc0103000', pa: '0x11807000', stale: true },
    { number: 1, kind: 'stale' },
    { number: 2, kind: 'watch', start: '0x5000' },
    { hits: 0, misses: 1 },
    { type: 'stop', reason: 'stale' },
    { blame: ['0x1234340c'] },
  ]);
});

test('a file of a later version is refused', async () => {
  const error = await (await debugging()).error(
    `load ${files.write('later.mmu', 'format 3\nsomething new')}`,
  );
  expect(error).toMatchObject({
    message: expect.stringContaining('format version 3'),
    hint: 'upgrade mmudbg',
  });
});

test('an image is referred to, is never written, and may move with the saved file', async () => {
  mkdirSync(files.path('here'));
  const image = files.write('here/mémoire vive.raw', Buffer.alloc(1 << 20, 0x80));
  const machine = await debugging(
    `load ${image}`,
    'poke8 0x100 1',
    'poke8 0x200000 2',
    `save ${files.path('here/state.mmu')}`,
  );
  expect((await machine.error(`save ${image}`)).message).toContain('never modified');
  expect(readFileSync(image).every((byte) => byte === 0x80)).toBe(true);
  expect(readFileSync(files.path('here/state.mmu')).length).toBeLessThan(1000);

  renameSync(files.path('here'), files.path('there'));
  const loaded = await debugging(`load ${files.path('there/state.mmu')}`);
  expect(
    (await loaded.run('peek16 0x100', 'peek8 0x200000', 'peek8 0x200001')).map(({ value }) => value),
  ).toEqual(['0x8001', '0x2', null]);
  expect(readdirSync(files.path('there'))).toHaveLength(2);
});

test('a save that fails says why', async () => {
  const machine = await debugging();
  expect((await machine.error(`save ${files.path('no/such/folder.mmu')}`)).message).toContain(
    'no such file or folder',
  );
  expect((await machine.error(`save ${files.folder}`)).message).toContain('not a regular file');
});

async function reopened(name, ...lines) {
  await debugging(...lines, `save ${files.path(name)}`);
  return debugging(`load ${files.path(name)}`);
}

test('reversing in a saved state stops where its memory and TLB are from', async () => {
  const machine = await reopened('ended.mmu', 'load first-walk', 'continue');
  await machine.run('reverse-continue', 'continue');
  expect(machine.session.failed).toBe(false);
});

test('a program that deletes a breakpoint can be saved after that', async () => {
  const script = files.write('deletes.mmu', 'break miss\nprogram\nread 0\ndelete 1\nread 4');
  const machine = await reopened('deleted.mmu', `load ${script}`, 'next', 'step');
  expect(await machine.run('break', 'next')).toMatchObject([{ type: 'access', va: '0x4' }]);
});

test.each([[[]], [['entry 0x1000 0 0x2000 P W U', 'step 3']]])(
  'a puzzle keeps the access of its set-up after %j, and that cannot be reversed',
  async (moves) => {
    await reopened('puzzle.mmu', 'load puzzle-ring3', ...moves);
    const machine = await reopened('puzzle-again.mmu', `load ${files.path('puzzle.mmu')}`);
    await machine.run('reverse-continue', 'expect fault code=0x15');
    expect(machine.session.failed).toBe(false);
    expect(await machine.last('why')).toMatchObject({ va: '0x400000', kind: 'fetch', code: '0x15' });
  },
);

test('a jump into a sweep is kept', async () => {
  const script = files.write('sweeps.mmu', 'program\nsweep 0 8000');
  const machine = await reopened('jumped.mmu', `load ${script}`, 'read 0', 'jump 1 from=5000');
  expect(await machine.last('next')).toMatchObject({ va: '0x5000' });
});

test('an image loaded after the last access moves with the saved file too', async () => {
  mkdirSync(files.path('first'));
  const piece = files.write('first/piece.bin', Buffer.from([7]));
  await debugging('read 0', `load ${piece} at 1000`, `save ${files.path('first/state.mmu')}`);
  renameSync(files.path('first'), files.path('second'));
  expect(await (await debugging(`load ${files.path('second/state.mmu')}`)).value('peek8 1000')).toBe('0x7');
});

test.each([true, false])(
  'a load that fails after more steps than the history holds changes nothing',
  async (reports) => {
    const machine = await debugging(X86_TABLES, 'poke32 0 1', 'read 0x200000');
    if (!reports) machine.session.stopReportingAccesses();
    const looks = ['peek32 0', 'regs', 'tlb', 'stats', 'why', 'next'];
    const before = await machine.run(looks);
    await machine.error(`load ${files.write('long.mmu', 'poke32 0 bad\nsweep 0 8000000\nset nosuch 1')}`);
    expect(await machine.run(looks)).toEqual(before);
  },
);
