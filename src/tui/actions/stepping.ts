import { stepsToLastSight, stepsToNextSight } from '../../debugger/story.ts';
import type { Action } from './action.ts';

const command =
  (text: string): Action =>
  ({ run }) =>
    run(text);

export const explainAccess = command('why');
export const showBacktrace = command('bt');
export const step: Action = ({ run, view }) => run(`step ${stepsToNextSight(view.session.timeline)}`);
export const finishAccess = command('next');
export const runOn = command('continue');
export const reverseStep: Action = ({ run, view }) =>
  run(`reverse-step ${stepsToLastSight(view.session.timeline)}`);
export const reverseAccess = command('reverse-next');
export const runBack = command('reverse-continue');

export const runGuest = command('guest continue');
export const stepGuest = command('guest step');
export const stopGuest = command('guest stop');

export const listFaults = command('faults');
export const showConsole = command('console');

export const findWriter = command('who');
