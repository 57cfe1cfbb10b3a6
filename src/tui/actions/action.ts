import type { Motion } from '../state/scroller.ts';
import type { View } from '../state/view.ts';

/** All that an action can reach. */
export interface ActionContext {
  readonly view: View;
  readonly shell: { redraw(): void; suspend(): void; quit(): void };
  /** Runs commands, as if typed at the prompt. A mistake in them is shown, and not thrown. */
  run(text: string): Promise<void>;
  /** Returns false, having done nothing, for commands. */
  openPaste(text: string): Promise<boolean>;
  /** The keymap's lines for the help. The keymap imports the actions, so they cannot import it. */
  keyReference(): string[];
}

/** What a key does. If it returns a promise, the next key waits for it. */
export type Action = (context: ActionContext) => unknown;

/** The actions for a cursor or a scroller. `move` returns whether anything moved. */
export function moving(move: (view: View, motion: Motion) => boolean): (motion: Motion) => Action {
  return (motion) =>
    ({ view }) => {
      if (!move(view, motion))
        view.say(`this is the ${motion.endsWith('up') || motion === 'home' ? 'top' : 'bottom'}`);
    };
}
