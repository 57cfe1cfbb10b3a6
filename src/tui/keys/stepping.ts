import { hasEnded } from '../../debugger/story.ts';
import { openNextLesson } from '../actions/fixtures.ts';
import { predict } from '../actions/predict.ts';
import {
  explainAccess,
  findWriter,
  finishAccess,
  listFaults,
  reverseAccess,
  reverseStep,
  runBack,
  runGuest,
  runOn,
  showBacktrace,
  showConsole,
  step,
  stepGuest,
  stopGuest,
} from '../actions/stepping.ts';
import type { View } from '../state/view.ts';
import type { KeyGroup } from './binding.ts';

/** The last access needs explaining. */
function invitesWhy({ session: { timeline, incident } }: View): boolean {
  const { last, current } = timeline;
  if (current) return timeline.history.newest?.event.stale === true;
  return last ? last.ending.outcome !== 'ok' || last.stale !== undefined : incident !== undefined;
}

export const STEPPING_KEYS: KeyGroup = {
  title: 'Stepping',
  bindings: [
    {
      keys: { w: explainAccess },
      does: 'explain the last access, and jump to the culprit',
      bar: (view) => (invitesWhy(view) ? 'why' : undefined),
    },
    {
      keys: { L: openNextLesson },
      does: 'open the next lesson',
      bar: ({ session }) => (hasEnded(session.timeline) ? 'next lesson' : undefined),
    },
    { keys: { W: findWriter }, does: 'find the write that spoiled the entry which `why` blames' },
    { keys: { s: step }, does: 'take one hardware step', bar: 'step' },
    { keys: { n: finishAccess }, does: 'run to the end of this access', bar: 'next' },
    { keys: { c: runOn }, does: 'run to a breakpoint, or to the end', bar: 'continue' },
    {
      keys: { S: reverseStep, N: reverseAccess, C: runBack },
      does: 'the same three in reverse; S undoes your own edits too',
      bar: ({ session }) => (session.timeline.canReverse ? 'reverse' : undefined),
    },
    {
      keys: { P: predict },
      does: 'predict each step before it is taken, and then do exercises',
      bar: ({ session: { timeline } }) =>
        timeline.program.length > 0 && !timeline.canReverse ? 'predict' : undefined,
    },
  ],
};

const whileStopped = (word: string) => (view: View) =>
  view.session.guest && !view.guestIsRunning ? word : undefined;

const ifLaunched = (word: string) => (view: View) => (view.session.launched ? word : undefined);

export const GUEST_KEYS: KeyGroup = {
  title: 'A live guest',
  bindings: [
    {
      keys: { r: runGuest },
      does: 'run the guest; under `mmudbg run`, back to its console until Ctrl-]',
      bar: whileStopped('run'),
    },
    { keys: { i: stepGuest }, does: 'run one instruction of the guest', bar: whileStopped('instr') },
    {
      keys: { p: stopGuest },
      does: 'stop the guest (also Esc, Ctrl-C)',
      bar: (view) => (view.guestIsRunning ? 'stop the guest' : undefined),
    },
    { keys: { T: showBacktrace }, does: 'show the backtrace, of a core too' },
    { keys: { F: listFaults }, does: "list the guest's faults", bar: ifLaunched('faults') },
    {
      keys: { K: showConsole },
      does: "show the last lines of the guest's console",
      bar: ifLaunched('console'),
    },
  ],
};
