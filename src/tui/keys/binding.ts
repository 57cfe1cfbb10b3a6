import type { Controller } from '../controller.ts';
import type { Motion } from '../state/scroller.ts';
import type { View } from '../state/view.ts';

export interface Binding {
  /** Key names, as the decoder gives them. */
  readonly keys: readonly string[];
  /** How the keys are written, if not as their names. */
  readonly shown?: string;
  /** For the help and the manual. */
  readonly does: string;
  /** A word for the key bar, if it belongs there now. */
  readonly bar?: string | ((view: View) => string | undefined);
  /** Whether it applies now; if not, the key goes to the next group. */
  when?(view: View): boolean;
  run(controller: Controller, key: string): unknown;
}

export interface KeyGroup {
  readonly title: string;
  readonly bindings: readonly Binding[];
}

const MOTIONS: Readonly<Record<string, Motion>> = {
  up: 'up',
  k: 'up',
  down: 'down',
  j: 'down',
  'page-up': 'page-up',
  'page-down': 'page-down',
  home: 'home',
  end: 'end',
  G: 'end',
};

/** Arrows, j and k, PgUp, PgDn, Home and End. `move` returns whether anything moved. */
export function motions(does: string, move: (view: View, motion: Motion) => boolean): Binding {
  return {
    keys: Object.keys(MOTIONS),
    shown: '↑ ↓ j k PgUp PgDn Home End',
    does,
    run({ view }, key) {
      const motion = MOTIONS[key] ?? 'down';
      if (!move(view, motion))
        view.say(`this is the ${motion.endsWith('up') || motion === 'home' ? 'top' : 'bottom'}`);
    },
  };
}

export function shownKeys({ keys, shown }: Binding): string {
  return shown ?? keys.join(' ');
}
