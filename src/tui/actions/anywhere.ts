import { complete } from '../../commands/completion.ts';
import { commandOverview } from '../../commands/help.ts';
import { COMMAND_GROUPS } from '../../commands/table.ts';
import { Page } from '../state/page.ts';
import type { ActionContext } from './action.ts';
import { stopGuest } from './stepping.ts';

export function askForCommand({ view, run }: ActionContext): void {
  view.askForCommand({
    label: ':',
    hint: ' a command; Tab completes, and `help` lists them',
    complete: (text) => complete(view.session, text),
    answer: run,
  });
}

export function showHelp({ view, keyReference }: ActionContext): void {
  const commands = ['Commands, for the : prompt', '', ...commandOverview(COMMAND_GROUPS)];
  view.openPage(new Page('Help', [...keyReference(), '', ...commands]));
}

export function redraw({ shell }: ActionContext): void {
  shell.redraw();
}

export function suspend({ shell }: ActionContext): void {
  shell.suspend();
}

export function quit({ shell }: ActionContext): void {
  shell.quit();
}

export function stopGuestOrQuit(context: ActionContext): unknown {
  return context.view.guestIsRunning ? stopGuest(context) : quit(context);
}
