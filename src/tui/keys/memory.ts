import { isFlag } from '../../core/field.ts';
import { hex, padHex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { isWordSize } from '../../core/word.ts';
import { parseExpression } from '../../language/expression.ts';
import { parseHex } from '../../language/numbers.ts';
import { quote } from '../../language/tokens.ts';
import type { Controller } from '../controller.ts';
import { Prompt } from '../state/prompt.ts';
import type { View } from '../state/view.ts';
import { type KeyGroup, motions } from './binding.ts';

/** What is under the cursor. */
function selection({ memory, session: { machine } }: View) {
  const { pa, size, table } = memory.cursor(machine);
  const value = isWordSize(size) ? machine.memory.read(pa, size) : undefined;
  if (value === undefined) throw new InputError(`there is no memory at ${hex(pa)}`);
  return { pa, size, value, table, flags: table?.format.fields(value).filter(isFlag) ?? [] };
}

type Selection = ReturnType<typeof selection>;

/** An edit leaves the view where it is, although a command would bring it to the newest step. */
async function poke(controller: Controller, { pa, size }: Selection, value: string): Promise<void> {
  const { view } = controller;
  const { at, decoded } = view.memory;

  await controller.run(`poke${size * 8} ${hex(pa)} ${value}`);
  Object.assign(view.memory, { at, decoded });
}

function moveSideways({ view }: Controller, key: string): void {
  const { memory, session } = view;
  const left = key === 'left' || key === 'h';
  if (memory.decoded) {
    const { length } = selection(view).flags;
    memory.flag = (Math.min(memory.flag, length - 1) + (left ? length - 1 : 1)) % length;
  } else if (!memory.move(left ? 'left' : 'right', session.machine))
    view.say('this is the edge of physical memory');
}

function followEntry({ view }: Controller): void {
  const { table, value } = selection(view);
  if (!table) throw new InputError('this is data and not a table entry', 'v reads it as a table');
  const { target, next, summary } = table.format.explain(value);
  if (target === undefined) throw new InputError(`this entry leads nowhere: ${summary}`);
  if (next) view.memory.jump({ pa: target, size: next.entrySize, table: { pa: target, format: next } });
  else view.memory.jump({ pa: target, size: 4 }, false);
}

export function askForAddress({ view }: Controller): void {
  const { machine } = view.session;
  view.prompt = new Prompt({
    label: 'go to physical address ',
    hint: 'hex, such as 12345000 or $cr3',
    answer(text) {
      const pa = parseExpression(text.trim(), (offset) => ({
        file: 'prompt',
        line: 1,
        column: offset + 1,
        text,
      }))(machine);
      machine.checkPa(pa);
      view.memory.jump(view.memory.at);
      view.memory.goTo(pa, pa % 4n === 0n ? (view.memory.at.table?.format.entrySize ?? 4) : 1, machine);
      view.focus = 'memory';
      view.page = undefined;
    },
  });
}

/** Hex is looked for as a value, and anything else as text. */
export function askForPattern(controller: Controller): void {
  controller.view.prompt = new Prompt({
    label: '/',
    hint: ' a hex value, or text, to find in physical memory',
    answer(text) {
      const value = parseHex(text.trim());
      const isQuoted = /^".*"$/.test(text);
      return controller.run(
        value === undefined
          ? `find ${isQuoted ? text : quote(text)}`
          : `find value${value >> 32n ? 64 : 32} ${hex(value)}`,
      );
    },
  });
}

export const MEMORY_KEYS: KeyGroup = {
  title: 'Memory pane',
  bindings: [
    motions('move the cursor', ({ memory, session }, motion) => memory.move(motion, session.machine)),
    {
      keys: ['left', 'right', 'h', 'l'],
      shown: '← → h l',
      does: 'move along the row; in the decoded view, choose a flag',
      bar: ({ memory }) => (memory.decoded ? 'flag' : undefined),
      run: moveSideways,
    },
    {
      keys: ['v'],
      does: 'switch between the hex dump and the decoded table',
      bar: ({ memory }) => (memory.decoded ? 'hex' : 'table'),
      run({ view }) {
        view.memory.decoded = !view.memory.decoded;
        view.memory.prefersDecoded = view.memory.decoded;
      },
    },
    {
      keys: ['V'],
      does: 'decode the same bytes as a table of another level',
      run: ({ view }) =>
        view.memory.cycleLevel(view.session.machine) ?? view.say('this machine has only one kind of table'),
    },
    {
      keys: ['space'],
      shown: 'Space',
      does: 'toggle the chosen flag, in the decoded view',
      bar: ({ memory }) => (memory.decoded ? 'toggle' : undefined),
      run(controller) {
        const { view } = controller;
        if (!view.memory.decoded) return view.say('flags are toggled in the decoded view: press v');
        const chosen = selection(view);
        const { value, flags } = chosen;
        return poke(controller, chosen, hex(value ^ ((flags[view.memory.flag] ?? flags.at(-1))?.mask ?? 0n)));
      },
    },
    {
      keys: ['enter'],
      shown: 'Enter',
      does: 'follow the entry to its table or frame',
      bar: 'follow',
      run: followEntry,
    },
    {
      keys: ['backspace'],
      shown: 'Backspace',
      does: 'go back',
      run: ({ view }) => view.memory.back() || view.say('there is nowhere to go back to'),
    },
    {
      keys: ['e'],
      does: 'edit the value under the cursor',
      bar: 'edit',
      run(controller) {
        const chosen = selection(controller.view);
        const { pa, size, value } = chosen;
        controller.view.prompt = new Prompt({
          label: `${padHex(pa)} = `,
          initial: padHex(value, size * 2),
          answer: (text) => poke(controller, chosen, text),
        });
      },
    },
  ],
};
