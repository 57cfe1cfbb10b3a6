import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { BREAK_EVENTS } from '../../debugger/breakpoints.ts';
import { type Goal, runBackward } from '../../debugger/run.ts';
import type { Arguments } from '../../language/arguments.ts';
import type { ActionCommand, Command, CommandGroup } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { forward, stepReport, stopReport } from '../../session/stepping.ts';
import { prose, type Report, report } from '../../task/output.ts';
import { breakpointText } from '../../text/steps.ts';
import { unlikeGdb } from './memory/ambiguity.ts';

/** `number=N`, with which a saved state keeps a breakpoint's number. */
function givenNumber(args: Arguments): number | undefined {
  return args.option('number')?.count('a breakpoint number', 1_000_000, 1);
}

function listBreakpoints({ breakpoints }: Session): Report[] {
  if (breakpoints.all.length === 0) return [prose('no breakpoints: set one with `break` or `watch`')];
  return breakpoints.all.map((breakpoint) => {
    const { number, kind, range } = breakpoint;
    return report({ type: 'breakpoint', number, kind, ...range }, () => [
      `${number}  ${breakpointText(breakpoint)}`,
    ]);
  });
}

export const breakOn: ActionCommand = {
  name: 'break',
  aliases: ['b'],
  usage: `[${BREAK_EVENTS.join('|')} [START..END]]`,
  summary: 'stop at a TLB miss, a page fault, a self-map access or a stale hit; alone, list the breakpoints',
  details: [
    'The range holds virtual addresses, with END excluded; one address stands for the rest of its page. Breakpoints fire in reverse too.',
  ],
  effect: 'setting',
  parse(args) {
    if (args.done) return listBreakpoints;
    const kind = args.accept(['self-map']) ? 'selfmap' : args.choice('an event', BREAK_EVENTS);
    const ranged = !args.done && !args.upcoming.startsWith('number=');
    const range = ranged
      ? args.range('a range', (start, { mmu }) => mmu.pageSize - (start % mmu.pageSize))
      : undefined;
    const number = givenNumber(args);
    return ({ breakpoints, machine }) => breakpoints.add({ kind, range: range?.(machine) }, number);
  },
  complete: (_session, before) => (before.length === 0 ? BREAK_EVENTS : []),
};

const watch: Command = {
  name: 'watch',
  usage: 'PA[..END] [access]',
  summary:
    'stop when physical memory is written, by the program or by a walk; with `access`, when it is read too',
  effect: 'setting',
  parse(args) {
    const range = args.range('a physical address', () => 1n);
    const reads = args.accept(['access', 'write']) === 'access';
    const number = givenNumber(args);
    return ({ breakpoints, machine }) => {
      const watched = range(machine);
      const remarks = unlikeGdb(machine, watched.start, (pa) => `watch ${hex(pa)}`);
      breakpoints.add({ kind: 'watch', range: watched, reads }, number);
      return remarks;
    };
  },
};

const remove: Command = {
  name: 'delete',
  usage: '[N]',
  summary: 'delete a breakpoint, or all of them',
  effect: 'setting',
  parse(args) {
    const number = args.done ? undefined : args.count('a breakpoint number');
    return ({ breakpoints }) => {
      if (number === undefined) breakpoints.clear();
      else if (!breakpoints.remove(number))
        throw new InputError(`there is no breakpoint ${number}`, '`break` lists them');
    };
  },
};

const repeats = (args: Arguments) => (args.done ? 1 : args.count('a count', undefined, 1));

function forwardCommand(name: string, goal: Goal, summary: string): Command {
  return {
    name,
    aliases: [name.charAt(0)],
    usage: goal === 'breakpoint' ? '' : '[N]',
    summary,
    effect: 'control',
    advances: true,
    parse(args) {
      const count = goal === 'breakpoint' ? 1 : repeats(args);
      return function* (session) {
        for (let done = 0; done < count; done++) if (yield* forward(session, goal)) return;
      };
    },
  };
}

const reverseStep: Command = {
  name: 'reverse-step',
  aliases: ['rs', 'undo'],
  usage: '[N]',
  summary: 'undo one step, or one edit of your own',
  effect: 'control',
  advances: true,
  parse(args) {
    const count = repeats(args);
    return function* (session) {
      for (let done = 0; done < count; done++) {
        const step = session.timeline.reverse();
        yield step ? stepReport(step, true) : stopReport(session, { reason: 'start' });
        if (!step) return;
      }
    };
  },
};

function backwardCommand(name: string, goal: 'access' | 'breakpoint', summary: string): Command {
  return {
    name: `reverse-${name}`,
    aliases: [`r${name.charAt(0)}`],
    usage: '',
    summary,
    effect: 'control',
    advances: true,
    parse: () => (session) => {
      const stop = runBackward(session, goal);
      return stop ? [stopReport(session, stop)] : [];
    },
  };
}

const jump: Command = {
  name: 'jump',
  usage: 'N [from=VA]',
  summary: "go on from the program's Nth command, and change nothing else",
  details: ['If that is a sweep, from= is how far it has got.'],
  effect: 'control',
  parse(args) {
    const number = args.count('a number', undefined, 1);
    const from = args.option('from')?.va();
    return ({ timeline, machine }) => {
      const { length } = timeline.program;
      if (number > length + 1)
        throw new InputError(
          `the program has no command ${number}`,
          length > 0 ? `it has ${length}` : 'no program is loaded',
        );
      timeline.jump(number - 1, from?.(machine));
    };
  },
};

export const DEBUGGING_COMMANDS: CommandGroup = {
  title: 'Stepping and breakpoints',
  commands: [
    forwardCommand('step', 'step', 'take one hardware step, or run one program line that is not an access'),
    forwardCommand('next', 'access', 'run to the end of this access'),
    forwardCommand('continue', 'breakpoint', 'run to a breakpoint, or to the end'),
    reverseStep,
    backwardCommand('next', 'access', 'go back to the start of this access'),
    backwardCommand('continue', 'breakpoint', 'go back to a breakpoint, or to the start'),
    jump,
    breakOn,
    watch,
    remove,
  ],
};
