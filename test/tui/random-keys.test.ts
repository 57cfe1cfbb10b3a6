import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Controller } from '../../src/tui/controller.ts';
import { Kept } from '../../src/tui/kept.ts';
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

/** A lesson in an interface that has no terminal. */
async function opened(lesson, canvas) {
  const view = new View((await debugging(`load ${lesson}`)).session);
  view.showPanes();
  canvas.show = (frame) => Object.assign(canvas, { frame: frame.join('\n') });
  const errors = [];
  const painter = new Painter(view, canvas, { ascii: false, color: true }, (error) => errors.push(error));
  const press = (pressed) =>
    new Promise((paint, crash) => {
      new Controller(view, { paint, crash, redraw() {}, suspend() {}, quit() {} }).press(pressed);
    });
  return { errors, painter, press };
}

test('a pane that is not drawn again shows what it would if it were', async () => {
  const stepping = fc.constantFrom(...'ssssnSNc').map(typing);
  const property = fc.asyncProperty(
    fc.constantFrom(...LESSONS),
    fc.array(fc.oneof(stepping, keys), { minLength: 25, maxLength: 25 }),
    async (lesson, presses) => {
      const canvas = { columns: 140, rows: 44 };
      const { painter, press } = await opened(lesson, canvas);
      for (const pressed of presses) {
        await press(pressed);
        painter.paint();
        const { frame } = canvas;
        const forgetful = vi.spyOn(Kept.prototype, 'get').mockImplementation((_, work) => work());
        painter.paint();
        forgetful.mockRestore();
        expect(frame).toBe(canvas.frame);
      }
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 25 });
});

test('random keys and resizes never crash the interface, and every frame fits', async () => {
  const property = fc.asyncProperty(
    fc.constantFrom(...LESSONS),
    fc.array(fc.tuple(fc.array(keys, { maxLength: 8 }), size), { minLength: 5, maxLength: 8 }),
    async (lesson, rounds) => {
      const canvas = { columns: 80, rows: 24 };
      const { errors, painter, press } = await opened(lesson, canvas);
      for (const [pressed, { columns, rows }] of rounds) {
        Object.assign(canvas, { columns, rows });
        await press(pressed.flat());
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
