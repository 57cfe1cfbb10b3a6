import type { ActionContext } from '../actions/action.ts';
import { askForCommand } from '../actions/anywhere.ts';
import type { Prompt } from '../state/prompt.ts';
import type { View } from '../state/view.ts';
import type { Key } from '../terminal/keys.ts';
import { actionFor } from './keymap.ts';

/** Gives a key to the prompt, if one is open, or else to the action that the keymap has for it. */
export async function handleKey(context: ActionContext, key: Key): Promise<void> {
  const { view } = context;
  if (key.name === 'paste' && (await opensAsPaste(context, key.text ?? ''))) return;
  if (key.name === 'paste' && !view.prompt) askForCommand(context);
  if (view.prompt && key.name !== 'ctrl-z' && key.name !== 'ctrl-l') return typeInto(view, view.prompt, key);
  // Outside the prompt, Alt and a key is an Esc and that key which arrived together.
  for (const name of key.name.startsWith('alt-') ? ['escape', key.name.slice('alt-'.length)] : [key.name]) {
    const action = actionFor(view, name);
    if (action) await action(context);
    else view.say(`${name === 'unknown' ? 'that key' : name} does nothing here; ? lists the keys`);
  }
}

/** A word or an address is meant for the prompt, and so are commands. */
async function opensAsPaste({ view, openPaste }: ActionContext, text: string): Promise<boolean> {
  const { prompt, session } = view;
  const isAtCommand = !prompt || (prompt.question.history !== undefined && prompt.editor.text === '');
  if (!isAtCommand || session.guest || !/\s/.test(text.trim())) return false;
  if (prompt) view.closePrompt();
  return openPaste(text);
}

async function typeInto(view: View, prompt: Prompt, key: Key): Promise<void> {
  const outcome = prompt.handle(key);
  if (typeof outcome === 'string') view.closePrompt();
  else if (outcome.remark) view.say(outcome.remark);
  if (outcome === 'cancelled') await prompt.question.cancel?.();
  if (outcome !== 'submitted') return;
  await prompt.question.answer(prompt.editor.text);
  // A value that was refused can be corrected; a command is in the history.
  const { history, cancel } = prompt.question;
  if (!history && !cancel && view.messages.some(({ isError }) => isError)) view.askAgain(prompt);
}
