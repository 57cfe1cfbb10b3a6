import type { Action } from './action.ts';

const command =
  (text: string): Action =>
  ({ run }) =>
    run(text);

export const explainAccess = command('why');
export const showBacktrace = command('bt');
export const step = command('step');
export const finishAccess = command('next');
export const runOn = command('continue');
export const reverseStep = command('reverse-step');
export const reverseAccess = command('reverse-next');
export const runBack = command('reverse-continue');

export const runGuest = command('guest continue');
export const stepGuest = command('guest step');
export const stopGuest = command('guest stop');

export const listFaults = command('faults');
export const showConsole = command('console');

export const findWriter = command('who');
