import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HISTORY_LIMIT } from '../../src/debugger/history.ts';
import { logOf } from '../../src/text/steps.ts';
import { commandFor, LESSONS, move } from '../support/arbitraries.ts';
import { debugging, run, stateOf, X86_TABLES } from '../support/session.ts';
import { stopsOf } from './stops.ts';

function everything(machine) {
  const { history, floor, pc, last } = machine.session.timeline;
  return {
    ...stateOf(machine),
    pc,
    last: last?.request,
    log: logOf(history.slice(Math.max(floor, history.start))),
  };
}

describe.each(LESSONS)('in %s', (lesson) => {
  test('each step back restores what was before it, and going forward again repeats it', async () => {
    const machine = await debugging(`load ${lesson}`);
    const states = [everything(machine)];
    while ((await machine.last('step')).type !== 'stop') states.push(everything(machine));
    expect(states.length).toBeGreaterThan(5);
    for (let position = states.length - 2; position >= 0; position--) {
      await machine.run('reverse-step', 'step');
      expect(everything(machine)).toEqual(states[position + 1]);
      await machine.run('reverse-step');
      expect(everything(machine)).toEqual(states[position]);
    }
    expect(await machine.run('reverse-step')).toMatchObject([{ type: 'stop', reason: 'start' }]);
  });

  test('N steps forward and N back restore everything, with edits and typed accesses among them', async () => {
    const property = fc.asyncProperty(
      fc.array(move, { maxLength: 8 }),
      fc.array(move, { maxLength: 12 }),
      async (before, after) => {
        const machine = await debugging(`load ${lesson}`);
        for (const each of before) await machine.run(commandFor(each, machine));
        const { history } = machine.session.timeline;
        const [position, state] = [history.end, everything(machine)];
        for (const each of after.filter(({ kind }) => kind !== 'reverse-step'))
          await machine.run(commandFor(each, machine));
        while (history.end > position) await machine.run('reverse-step');
        expect(everything(machine)).toEqual(state);
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 25 });
  });
});

test('an edit in the middle of a walk is seen by its later steps, also after going back over some of them', async () => {
  const machine = await debugging(
    X86_TABLES,
    'walk 0x200000',
    'step 6',
    'entry 0x12344000 512 0x9000 P',
    'poke32 0x12345000 0',
    'step 3',
    'reverse-step 2',
  );
  expect(await machine.last('next')).toMatchObject({ outcome: 'ok', pa: '0x9000' });
});

test('an undone edit stays undone', async () => {
  const machine = await debugging(
    X86_TABLES,
    'walk 0x200000',
    'step 3',
    'poke32 0x12345000 0',
    'reverse-step',
  );
  expect(await machine.last('next')).toMatchObject({ pa: '0x72445000' });
});

test('typed accesses that were reversed over are made again, with the edits between them', async () => {
  const machine = await debugging(X86_TABLES);
  const first = await machine.run('read 0', 'entry 0x12344000 0 0x9000 P', 'read 0', 'invlpg 0', 'read 0');
  expect(await machine.run('reverse-continue', 'continue')).toMatchObject([
    { reason: 'start' },
    ...first,
    { reason: 'end' },
  ]);
});

test('reverse-next goes to the start of the access', async () => {
  const machine = await debugging('load first-walk', 'next 2', 'reverse-next');
  expect(await machine.run('stats', 'step')).toMatchObject([{ hits: 0, misses: 1 }, { event: 'lookup' }]);
});

describe('breakpoints', () => {
  test.each([
    ['first-walk', 'break miss', 'miss', 2],
    ['first-walk', 'break miss 0..0x1000', 'miss', 1],
    ['page-fault', 'break fault', 'fault', 2],
    ['page-fault', 'break fault 0..0x201000', 'fault', 0],
    ['self-map', 'break selfmap', 'selfmap', 6],
    ['stale-tlb', 'break stale', 'stale', 1],
    ['first-walk', 'watch 0x12344800', 'watch', 2],
    ['first-walk', 'watch 0x72445000..0x72446000', 'watch', 1],
    ['first-walk', 'watch 0x72445000..0x72446000 access', 'watch', 3],
    ['stale-tlb', 'watch 0x1234340e', 'watch', 3],
    ['soft-tlb', 'break miss', 'miss', 4],
  ])(
    'in %s, `%s` stops for %s %i times, at the same places in reverse',
    async (lesson, command, reason, count) => {
      const machine = await debugging(`load ${lesson}`, command);
      const placesOf = async (direction) => {
        const places = [];
        for (
          let stop = await machine.last(direction);
          stop.reason === reason;
          stop = await machine.last(direction)
        )
          places.push(machine.session.timeline.history.end);
        return places;
      };
      const forward = await placesOf('continue');
      expect(forward).toHaveLength(count);
      expect((await placesOf('reverse-continue')).reverse()).toEqual(forward);
    },
  );

  test('stop a typed access, which `continue` finishes', async () => {
    expect(await run(X86_TABLES, 'break miss', 'read 0', 'continue')).toMatchObject([
      { reason: 'miss' },
      { type: 'access' },
      { reason: 'end' },
    ]);
  });

  test('are listed and deleted', async () => {
    const machine = await debugging('break miss', 'watch 0x1000', 'break fault', 'delete 2');
    expect((await machine.run('break')).map(({ number, kind }) => [number, kind])).toEqual([
      [1, 'miss'],
      [3, 'fault'],
    ]);
    expect((await machine.error('delete 2')).message).toContain('no breakpoint 2');
    expect(await machine.run('delete', 'break')).toEqual([]);
  });
});

describe('a long sweep', () => {
  const EVERY_PAGE = [
    'set cr4.pse 1',
    ...Array.from(
      { length: 64 },
      (_, index) => `entry 0x1000 ${index} ${index % 3 ? '0x2000 P W' : '0x400000 P PS'}`,
    ),
    ...Array.from({ length: 1000 }, (_, index) => `entry 0x2000 ${index} 0x9000 P W`),
    'set cr3 0x1000',
    'set cr0 0x80000001',
  ];

  test.each([
    ['lru', 'sweep 0 0x10000000', []],
    ['random', 'sweep 0x300000 0x1000000 100', []],
    ['fifo', 'sweep 0 0x10000000', ['break fault 0xb000000..0x10000000']],
    ['lru', 'sweep 0 0x10000000', ['watch 0x10f0']],
  ])('that is hurried ends as one that is stepped: %s, %s, %j', async (policy, sweep, breakpoints) => {
    const [hurried, stepped] = [
      await debugging(`machine x86 policy=${policy}`, EVERY_PAGE, breakpoints),
      await debugging(`machine x86 policy=${policy}`, EVERY_PAGE, breakpoints),
    ];
    hurried.session.stopReportingAccesses();
    expect(await hurried.run(sweep)).toEqual(await stopsOf(stepped, sweep));
    expect(stateOf(hurried)).toEqual(stateOf(stepped));
    const tail = (machine) =>
      logOf(machine.session.timeline.history.slice(machine.session.timeline.history.end - 100));
    expect(tail(hurried)).toEqual(tail(stepped));
    for (const machine of [hurried, stepped]) await machine.run('reverse-step 20000', 'step 7');
    expect(stateOf(hurried)).toEqual(stateOf(stepped));
  });

  test('keeps a bounded history, and says so at its oldest step', async () => {
    const machine = await debugging(EVERY_PAGE);
    await stopsOf(machine, 'sweep 0 0x4000000');
    const { history } = machine.session.timeline;
    expect(history.end - history.start).toBe(HISTORY_LIMIT);
    expect(await machine.last('reverse-continue')).toMatchObject({
      reason: 'start',
      text: expect.stringContaining('dropped'),
    });
    expect(await machine.last('next')).toMatchObject({ type: 'access' });
  });
});

test.each([
  [['watch 9000 access'], 'watch'],
  [['watch 6000 access'], undefined],
  [['break miss 1000..2000'], 'miss'],
  [['read 0', 'break miss 0..1000'], undefined],
  [['read 1000', 'poke32 2004 a003', 'break stale 1000..2000'], 'stale'],
])('after %j, a read that crosses a page stops for %s', async (setUp, reason) => {
  const tables = ['poke32 1000 2003', 'poke32 2000 5003 9003', 'set cr3 1000', 'set cr0 80010011'];
  const records = await (await debugging(tables, setUp)).run('read ffe');
  expect(records.find(({ type }) => type === 'stop')?.reason).toBe(reason);
});
