import type { Action } from '../actions/action.ts';
import type { Motion } from '../state/scroller.ts';
import type { View } from '../state/view.ts';

/** One line of the help. */
export interface Binding {
  /** The action of each key, by the name that the decoder gives it. */
  readonly keys: Readonly<Record<string, Action>>;
  /** How the keys are written, if not as their names. */
  readonly shown?: string;
  /** A shorter way to write them, for the key bar. */
  readonly shownInBar?: string;
  /** For the help and the manual. */
  readonly does: string;
  /** A word for the key bar, if it belongs there now. */
  readonly bar?: string | ((view: View) => string | undefined);
  /** Whether it applies now; if not, the key goes to the next group. */
  when?(view: View): boolean;
}

export interface KeyGroup {
  readonly title: string;
  readonly bindings: readonly Binding[];
}

/** Arrows, j and k, PgUp, PgDn, Home and End. */
export function motionKeys(move: (motion: Motion) => Action): Pick<Binding, 'keys' | 'shown' | 'shownInBar'> {
  return {
    keys: {
      up: move('up'),
      k: move('up'),
      down: move('down'),
      j: move('down'),
      'page-up': move('page-up'),
      'page-down': move('page-down'),
      home: move('home'),
      end: move('end'),
      G: move('end'),
    },
    shown: '↑ ↓ j k PgUp PgDn Home End',
    shownInBar: '↑↓',
  };
}

export function shownKeys({ keys, shown }: Binding): string {
  return shown ?? Object.keys(keys).join(' ');
}
