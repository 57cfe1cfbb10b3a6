// A whole lesson is over before V8 has compiled the panes well. So a lesson is stepped unseen while the user reads the first frame.

import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import type { CommandTable } from '../session/command.ts';
import { Session } from '../session/session.ts';
import { Controller } from './controller.ts';
import { Painter } from './painter.tsx';
import type { Look } from './spans.ts';
import { View } from './state/view.ts';
import { Screen } from './terminal/screen.ts';

const STEPS = 60;
const LESSON = `machine x86
entry 0x1000 0 0x2000 P W
entry 0x2000 1 0x5000 P W
entry 0x2000 2 0x6000 P
set cr3 0x1000
set cr0 0x80010011
program
# Each kind of step comes up.
read 0x1000
write 0x1004 1
write 0x2000 1
read 0x3000
invlpg 0x1000
read 0x1008`;

export class Rehearsal {
  private isOver = false;

  /** The user's own keys are the better exercise, and must not wait. */
  stop(): void {
    this.isOver = true;
  }

  /** A failure here is no concern of the user's. */
  async run(commands: CommandTable, columns: number, rows: number, look: Look): Promise<void> {
    await sleep(0, undefined, { ref: false });
    if (this.isOver) return;
    // What runs once a frame would otherwise be optimised only after hundreds of keys. Later Nodes have a quicker tier, and no such flag.
    if (process.version.startsWith('v20.')) setFlagsFromString('--interrupt-budget=7000');
    const view = new View(new Session(commands));
    const screen = new Screen(columns, rows);
    const stop = () => this.stop();
    const painter = new Painter(
      view,
      { columns, rows, show: (frame) => void screen.update(frame) },
      look,
      stop,
    );
    const controller = new Controller(view, {
      paint: () => painter.paint(),
      redraw() {},
      suspend() {},
      quit() {},
      crash: stop,
    });
    controller.press([{ name: ':' }, { name: 'paste', text: LESSON }, { name: 'enter' }]);
    view.showPanes();
    for (let step = 0; step < STEPS && !this.isOver; step++) {
      await sleep(0, undefined, { ref: false });
      controller.press([
        { name: view.session.timeline.upcoming || view.session.timeline.current ? 's' : 'C' },
      ]);
    }
  }
}
