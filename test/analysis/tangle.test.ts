import { expect, test } from 'vitest';
import { debugging, hex, LONG_MODE, ofType } from '../support/session.ts';

const FRAMES = 256;
const frame = (number) => 0x100000 + 0x1000 * (number % FRAMES);
const pointers = (table, targets) => `poke64 ${hex(table)} ${targets.map((pa) => hex(pa + 7)).join(' ')}`;
const range = (length) => Array.from({ length }, (_, index) => index);

/** Every frame holds pointers to 64 others, as a heap of linked objects might. */
const tangle = (count = 64) =>
  debugging(
    'machine x86 ram=2M',
    LONG_MODE,
    range(FRAMES).map((table) =>
      pointers(
        frame(table),
        range(count).map((index) => frame(table * 31 + index * 7 + 1)),
      ),
    ),
    `set cr3 ${hex(frame(0))}`,
  );

test.each([
  ['map', 'range'],
  ['map leaves', 'leaf'],
  ['rmap 0x105000', 'range'],
])('%s calls a tangle garbage, and lists a sample unless asked for more', async (command, type) => {
  const machine = await tangle();
  expect(ofType(await machine.run(command), type)).toHaveLength(100);
  expect(machine.notices.join()).toContain('the root is probably garbage');
  expect(ofType(await machine.run(`${command} limit=300`), type)).toHaveLength(300);
});

test('the sample is what the walker finds', async () => {
  const machine = await tangle();
  for (const { va, pa } of ofType(await machine.run('map leaves'), 'leaf'))
    expect(await machine.run(`translate ${va}`)).toMatchObject([{ pa }]);
});

test('check blames the root of a tangle and nothing else', async () => {
  const findings = ofType(await (await tangle()).run('check'), 'finding');
  expect(findings).toMatchObject([{ rule: 'tangled-tables', severity: 'error' }]);
  expect((await (await debugging()).last('help tangled-tables')).text).toContain('garbage');
});

test('why blames the root of a tangle, whether that allows an access or not', async () => {
  const machine = await tangle();
  expect(await machine.last('why 0x123')).toMatchObject({ verdict: 'register', blame: ['cr3'], fix: [] });
  expect(await machine.last('why 0x100123')).toMatchObject({
    verdict: 'register',
    blame: ['cr3'],
    fix: [],
    message: expect.stringMatching(/CR3 probably leads to garbage, which refuses/),
  });
});

test('a directory of poison is told as that, and no entry of it is mended', async () => {
  const machine = await debugging(
    'machine x86 ram=32M',
    'fill32 0x1000 1024 0xdeadbeef',
    'set cr4 0x10',
    'set cr3 0x1000',
    'set cr0 0x80010011',
  );
  expect(await machine.last('why 0x401000')).toMatchObject({
    fix: [],
    message: expect.stringContaining('holds other data'),
  });
  expect(ofType(await machine.run('check'), 'finding')).toMatchObject([
    { rule: 'leftover-data', message: expect.stringContaining('filled with 0xdeadbeef') },
  ]);
});

test('a search of a tangle ends, and says that it is not whole', async () => {
  const machine = await tangle();
  await machine.run('find virtual text "absent"');
  expect(machine.notices.join()).toContain('the first 4,000 ranges are searched');
});

test('a self-map and a window on another address space with the same kernel are no tangle', async () => {
  const [root, other] = [frame(0), frame(1)];
  const kernel = range(64).map((index) => frame(2 + index));
  const machine = await debugging(
    'machine x86 ram=2M',
    LONG_MODE,
    pointers(root, [...kernel, root, other]),
    pointers(other, [...kernel, other]),
    kernel.map((table, index) => pointers(table, [frame(66 + index)])),
    range(64).map((index) => pointers(frame(66 + index), [frame(130 + index)])),
    `set cr3 ${hex(root)}`,
  );
  expect(ofType(await machine.run('map'), 'range').length).toBeGreaterThan(64);
  expect(machine.notices.join()).not.toContain('garbage');
});

test.each([4, 64])(
  'roots takes nothing in a tangle of %i pointers a frame for a root, and finds the tree beside it',
  async (count) => {
    const machine = await tangle(count);
    const pages = range(8).map((index) => frame(index));
    expect(await machine.run(pointers(0x4000, pages), 'roots')).toMatchObject([
      { pa: '0x1000', mode: '4-level', leaves: 8 },
    ]);
  },
);

test('roots finds directories whose direct maps cover each other', async () => {
  const [directory, table] = [(index) => frame(2 * index), (index) => frame(2 * index + 1)];
  const machine = await debugging(
    'machine x86 ram=4M',
    range(40).flatMap((index) => [
      `entry ${hex(directory(index))} 512 ${hex(table(index))} P W`,
      `fill32 ${hex(table(index))} 1024 3 1000`,
    ]),
  );
  const roots = await machine.run('roots limit=100');
  expect(roots.map(({ pa }) => pa)).toEqual(range(40).map((index) => hex(directory(index))));
});

test.each(['map without=u', 'map leaves without=u', 'tree without=u', 'rmap 0x5000'])(
  '%s gives up a fruitless search of a dense tangle, and claims nothing',
  async (command) => {
    const machine = await tangle(512);
    await machine.run(command);
    expect(machine.notices.join()).toContain('stopped after 100,000 entries of garbage');
    expect(machine.text).not.toContain('nothing');
  },
);

test('with a limit, the search of a tangle goes on to its end', async () => {
  const machine = await tangle(512);
  await machine.run('rmap 0x5000 limit=1');
  expect(machine.text).toBe('nothing maps 0x5000');
});

test.each(['overview', 'find virtual text "absent"'])(
  '%s ends in a tangle that maps no page',
  async (command) => {
    const sv48 = (pa) => hex(pa / 4 + 1);
    const targets = (table) => range(512).map((index) => sv48(frame(table * 31 + index * 7 + 1)));
    const machine = await debugging(
      'machine riscv64 ram=2M ram-base=0',
      range(FRAMES).map((table) => `poke64 ${hex(frame(table))} ${targets(table).join(' ')}`),
      'set satp 0x9000000000000100',
      'set priv s',
      command,
    );
    expect(machine.notices.join()).toContain('the root is probably garbage');
    expect(machine.text).not.toContain('nothing is mapped');
  },
);

/** A 32-bit directory of 64 tables, each of which maps what `framesOf` gives it. */
const twoLevels = (framesOf) =>
  debugging(
    'machine x86 ram=512M',
    `fill32 0x1000 64 ${hex(frame(0) + 7)} 0x1000`,
    range(64).map(
      (table) =>
        `poke32 ${hex(frame(table))} ${framesOf(table)
          .map((pa) => hex(pa === undefined ? 0 : pa + 7))
          .join(' ')}`,
    ),
    'set cr3 0x1000',
    'set cr0 0x80010011',
  );

test('two levels are a tangle when their pages are tables all over', async () => {
  const machine = await twoLevels((table) => range(64).map((index) => frame(table * 31 + index * 7)));
  expect(ofType(await machine.run('map'), 'range')).toHaveLength(100);
  expect(await machine.last('why 0x123')).toMatchObject({ verdict: 'register', blame: ['cr3'] });
  expect(ofType(await machine.run('check'), 'finding')).toMatchObject([{ rule: 'tangled-tables' }]);
});

test.each([
  ['scattered pages', (table) => range(64).map((index) => frame(64 + ((table * 31 + index * 7) % 192)))],
  ['a direct map of the tables in each', () => range(64).map(frame)],
  ['such a map with holes', () => range(64).map((index) => (index % 3 ? undefined : frame(index)))],
  ['tables that each map themselves', (table) => [frame(200), frame(table), frame(100)]],
])('two levels with %s are no tangle', async (_, framesOf) => {
  const machine = await twoLevels(framesOf);
  expect(ofType(await machine.run('map'), 'range').length).toBeGreaterThan(0);
  expect(machine.notices.join()).not.toContain('garbage');
});

test('roots does not take pointers to data for sections of 32-bit Arm', async () => {
  const words = range(4096).map((index) => hex(((index * 37) % 256) * 0x1000 + 0x100000 * (index % 7) + 2));
  const machine = await debugging(
    'machine arm32 ram=8M ram-base=0',
    range(16).map(
      (part) => `poke32 ${hex(0x4000 + part * 1024)} ${words.slice(part * 256, part * 256 + 256).join(' ')}`,
    ),
    'fill32 0x10000 8 0xc0e 0x100000',
  );
  expect(ofType(await machine.run('roots'), 'root')).toMatchObject([{ pa: '0x10000' }]);
});

test('a listing says when its root is random data', async () => {
  const words = range(256).map((index) => hex(Math.imul(index + 1, 0x9e3779b1) >>> 0));
  const machine = await debugging(`poke32 0x1000 ${words.join(' ')}`, 'set cr3 0x1000', 'set cr0 0x80010011');
  await machine.run('map');
  expect(machine.notices.join()).toMatch(/page directory at 0x1000 looks like leftover data.*`roots`/);
});
