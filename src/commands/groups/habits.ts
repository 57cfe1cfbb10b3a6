// What the fingers of gdb's and the monitor's users type.

import { hex } from '../../core/format.ts';
import type { Arguments } from '../../language/arguments.ts';
import { pointerFor } from '../../language/foreign-commands.ts';
import type { Action, ActionCommand, Command, CommandGroup, Provenance } from '../../session/command.ts';
import { notice, report } from '../../task/output.ts';
import { breakOn } from './debugging.ts';
import { regs } from './inspect/index.ts';
import { get } from './machine.ts';
import { parseLayout, valueText, xp } from './memory/formatted.ts';
import { listMap } from './space/map.ts';

const print: Command = {
  name: 'print',
  aliases: ['p'],
  usage: '[/FORMAT] VALUE',
  summary: 'work out an expression, such as `p $cr3 & ~0xfff`',
  details: ['Unlike in gdb, its bare numbers are hex.'],
  effect: 'look',
  takesFormat: true,
  parse(args) {
    const layout = args.upcoming.startsWith('/') ? parseLayout(args) : undefined;
    const expression = args.quantity('an expression');
    return ({ machine }) => {
      const value = expression(machine);
      const text = layout ? valueText(value, layout.letter) : `${hex(value)} = ${value}`;
      return [report({ type: 'value', value }, () => [text])];
    };
  },
};

const leavesForInfoTlb: Action = function* (session) {
  yield* listMap(session, true);
  yield notice("as in QEMU's monitor, these are the tables' leaves; `tlb` shows the TLB");
};

const SUBJECTS: Record<string, (args: Arguments, provenance: Provenance) => Action> = {
  registers(args, provenance) {
    if (args.done || args.accept(['-a'])) return regs.parse(args, provenance);
    const actions: Action[] = [];
    while (!args.done) actions.push(get.parse(args, provenance));
    return (session, call) => actions.flatMap((action) => [...(action(session, call) ?? [])]);
  },
  mem: () => (session) => listMap(session, false),
  tlb: () => leavesForInfoTlb,
  breakpoints: (args, provenance) => breakOn.parse(args, provenance),
  watchpoints: (args, provenance) => breakOn.parse(args, provenance),
};

const info: ActionCommand = {
  name: 'info',
  aliases: ['i'],
  usage: 'registers [REG…] | mem | tlb | breakpoints',
  summary: 'the same as `regs`, `map`, `map leaves` and `break`',
  effect: 'look',
  parse(args, provenance) {
    const word = args.upcoming.replace(/^all-|(?<=^reg)s$/g, '');
    const parse = Object.entries(SUBJECTS).find(([name]) => word && name.startsWith(word))?.[1];
    const token = args.word('a subject');
    if (!parse) throw args.error(token, `there is no \`info ${token.text}\``, pointerFor(token.text));
    if (/^[bw]/.test(word)) args.finish();
    return parse(args, provenance);
  },
  complete: (_session, before) => (before.length === 0 ? Object.keys(SUBJECTS) : []),
};

const quit: Command = {
  name: 'quit',
  aliases: ['q', 'exit'],
  usage: '',
  summary: 'leave mmudbg, and skip the commands that follow',
  effect: 'control',
  reachesOutside: true,
  whileGuestRuns: () => true,
  parse: () => (session) => session.quit(),
};

export const HABIT_COMMANDS: CommandGroup = {
  title: "As in gdb and QEMU's monitor",
  commands: [info, xp, print, quit],
};
