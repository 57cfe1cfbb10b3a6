import { isFlag } from '../../core/field.ts';
import { hex, padHex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { quote } from '../../core/quoting.ts';
import { isWordSize } from '../../core/word.ts';
import { parseExpression } from '../../language/expression.ts';
import { parseHex } from '../../language/numbers.ts';
import type { Side } from '../state/memory-view.ts';
import type { View } from '../state/view.ts';
import { type Action, type ActionContext, moving } from './action.ts';

/** What is under the cursor. */
function selection({ memory, session: { machine } }: View) {
  const { pa, size, table } = memory.cursor(machine);
  const value = isWordSize(size) ? machine.memory.read(pa, size) : undefined;
  if (value === undefined) {
    const { isExcerpt } = machine.memory.backing;
    throw new InputError(`${isExcerpt ? 'the source does not hold' : 'there is no memory at'} ${hex(pa)}`);
  }
  return { pa, size, value, table, flags: table?.format.fields(value).filter(isFlag) ?? [] };
}

type Selection = ReturnType<typeof selection>;

function selectionWithFlags(view: View): Selection {
  const chosen = selection(view);
  if (chosen.flags.length === 0) throw new InputError('this entry has no flags', 'e edits its value');
  return chosen;
}

/** An edit leaves the view where it is, although a command would bring it to the newest step. */
async function poke({ view, run }: ActionContext, { pa, size }: Selection, value: string): Promise<void> {
  const { place } = view.memory;
  await run(`poke${size * 8} ${hex(pa)} ${value}`);
  view.memory.show(place);
}

export const moveCursor = moving(({ memory, session }, motion) => memory.move(motion, session.machine));

function moveSideways(side: Side): Action {
  return ({ view }) => {
    const { memory, session } = view;
    if (memory.decoded) memory.chooseFlag(side, selectionWithFlags(view).flags.length);
    else if (!memory.move(side, session.machine)) view.say('this is the edge of physical memory');
  };
}

export const moveLeft = moveSideways('left');
export const moveRight = moveSideways('right');

export function toggleDecoded({ view }: ActionContext): void {
  view.memory.toggleDecoded();
}

export function decodeAsNextLevel({ view }: ActionContext): void {
  if (!view.memory.cycleLevel(view.session.machine)) view.say('this machine has only one kind of table');
}

export async function toggleFlag(context: ActionContext): Promise<void> {
  const { view } = context;
  if (!view.memory.decoded) return view.say('flags are toggled in the decoded view: press v');
  const chosen = selectionWithFlags(view);
  const { value, flags } = chosen;
  await poke(context, chosen, hex(value ^ ((flags[view.memory.flag] ?? flags.at(-1))?.mask ?? 0n)));
}

export function editValue(context: ActionContext): void {
  const chosen = selection(context.view);
  const { pa, size, value } = chosen;
  context.view.askFor({
    label: `${padHex(pa)} = `,
    initial: padHex(value, size * 2),
    answer: (text) => poke(context, chosen, text),
  });
}

export function followEntry({ view }: ActionContext): void {
  const { table, value } = selection(view);
  if (!table) throw new InputError('this is data and not a table entry', 'v reads it as a table');
  const { target, next, summary } = table.format.explain(value);
  if (target === undefined) throw new InputError(`this entry leads nowhere: ${summary}`);
  if (next) view.memory.jump({ pa: target, size: next.entrySize, table: { pa: target, format: next } });
  else view.memory.jump({ pa: target, size: 4 }, false);
}

export function goBack({ view }: ActionContext): void {
  if (!view.memory.back()) view.say('there is nowhere to go back to');
}

export function askForAddress({ view }: ActionContext): void {
  const { machine } = view.session;
  view.askFor({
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
      view.memory.goTo(pa, machine);
      view.closePage();
      view.focusOn('memory');
    },
  });
}

/** Hex is looked for as a value, and anything else as text. */
export function askForPattern({ view, run }: ActionContext): void {
  view.askFor({
    label: '/',
    hint: ' a hex value, or text, to find in physical memory',
    answer(text) {
      const value = parseHex(text.trim());
      const isQuoted = text.length > 1 && text.startsWith('"') && text.endsWith('"') && !text.includes('\n');
      return run(
        value === undefined
          ? `find ${isQuoted ? text : quote(text)}`
          : `find value${value >> 32n ? 64 : 32} ${hex(value)}`,
      );
    },
  });
}
