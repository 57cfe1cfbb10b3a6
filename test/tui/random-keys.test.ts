import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Controller } from '../../src/tui/controller.ts';
import { KEY_GROUPS } from '../../src/tui/keys/keymap.ts';
import { Painter } from '../../src/tui/painter.tsx';
import { View } from '../../src/tui/state/view.ts';
import { SGR, widthOf } from '../../src/tui/terminal/width.ts';
import { LESSONS } from '../support/arbitraries.ts';
import { debugging } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

/** The list of fixtures is left out only because one of them takes a while to unpack. */
const NAMES = [
  ...new Set(KEY_GROUPS.flatMap(({ bindings }) => bindings.flatMap(({ keys }) => Object.keys(keys)))),
].filter((name) => name !== 'O');
const typing = (text) => [...text].map((character) => ({ name: character, text: character }));
const COMMANDS = [
  'map',
  'check',
  'why 0',
  'x ffffffffffffffff',
  'machine soft',
  'machine riscv64 ram=4K',
  'set cr3 ffffffffffffffff',
  'flush',
  'tlb',
  'echo 页表',
  'sweep 0 8000',
];

const keys = fc.oneof(
  {
    weight: 12,
    arbitrary: fc.constantFrom(...NAMES).map((name) => (name.length === 1 ? typing(name) : [{ name }])),
  },
  {
    weight: 2,
    arbitrary: fc
      .constantFrom(...COMMANDS)
      .map((text) => [{ name: 'escape' }, ...typing(`:${text}`), { name: 'enter' }]),
  },
  { weight: 1, arbitrary: fc.string({ unit: 'binary' }).map((text) => [{ name: 'paste', text }]) },
);
const size = fc.record({
  columns: fc.integer({ min: 60, max: 220 }),
  rows: fc.integer({ min: 20, max: 60 }),
});

// Each run mounts an Ink of its own.
process.setMaxListeners(0);

test('random keys and resizes never crash the interface, and every frame fits', async () => {
  const property = fc.asyncProperty(
    fc.constantFrom(...LESSONS),
    fc.array(fc.tuple(fc.array(keys, { maxLength: 8 }), size), { minLength: 5, maxLength: 8 }),
    async (lesson, rounds) => {
      const view = new View((await debugging(`load ${lesson}`)).session);
      view.showPanes();
      const canvas = { columns: 80, rows: 24, show: (frame) => Object.assign(canvas, { frame }) };
      const errors = [];
      const painter = new Painter(view, canvas, { ascii: false, color: true }, (error) => errors.push(error));
      for (const [pressed, { columns, rows }] of rounds) {
        Object.assign(canvas, { columns, rows });
        await new Promise((resolve, reject) => {
          const controller = new Controller(view, {
            paint: resolve,
            crash: reject,
            redraw() {},
            suspend() {},
            quit() {},
          });
          controller.press(pressed.flat());
        });
        painter.paint();
        await new Promise(setImmediate);
        const lines = canvas.frame.replace(SGR, '').split('\n');
        expect([
          errors,
          lines.length,
          lines.filter((line) => widthOf(line) > columns || /\p{Cc}/u.test(line)),
        ]).toEqual([[], rows, []]);
      }
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 120 });
});

test('nor do random bytes and resizes in a real pty', async () => {
  const terminal = await launch(['self-map']);
  const bursts = fc.sample(
    fc.tuple(
      fc.string({
        unit: fc.constantFrom(...'snSNCvVtbw+/ge123457jkhl \t\r\x1b[A~;é\x7f\x17'),
        maxLength: 30,
      }),
      fc.integer({ min: 1, max: 200 }),
      fc.integer({ min: 1, max: 60 }),
    ),
    { seed: 14, numRuns: 150 },
  );
  for (const [bytes, columns, rows] of bursts) {
    terminal.type(bytes);
    terminal.resize(Math.max(columns, 2), rows);
    await new Promise(setImmediate);
  }
  terminal.resize(80, 24);
  await terminal.press('~~\x07:echo still alive\r', /^ still alive$/m);
});
