import { setFlagsFromString } from 'node:v8';
import { type Startup, start } from '../session/files/startup.ts';
import type { Session } from '../session/session.ts';
import { listFixtures } from '../sources/fixtures.ts';
import { Controller } from './controller.ts';
import { Painter } from './painter.tsx';
import { Rehearsal } from './rehearsal.ts';
import type { Look } from './spans.ts';
import { View } from './state/view.ts';
import { Terminal } from './terminal/terminal.ts';

/** Runs until the user quits, and returns the exit status. However it ends, the terminal is restored first. */
export function runInterface(session: Session, startup: Startup, look: Look): Promise<number> {
  // Otherwise the panes would be interpreted for most of a lesson.
  setFlagsFromString('--always-sparkplug');
  session.stopReportingAccesses();
  const view = new View(session);
  const rehearsal = new Rehearsal();
  let terminal: Terminal;
  let controller: Controller;
  const ended = new Promise<number>((resolve, reject) => {
    process.on('uncaughtException', reject);
    terminal = new Terminal({
      keys(keys) {
        rehearsal.stop();
        controller.press(keys);
      },
      invalidated: () => painter.paint(),
      ended: resolve,
    });
    const painter = new Painter(view, terminal, look, reject);
    controller = new Controller(view, {
      paint: () => painter.paint(),
      redraw: () => terminal.refresh(),
      suspend: terminal.suspend,
      quit: () => resolve(Number(session.failed)),
      crash: reject,
    });
    const { launched } = session;
    launched?.console.hide();
    if (launched)
      launched.console.host = {
        lend: () => terminal.lend(),
        // As without mmudbg, the end of QEMU is the end.
        reclaim: () =>
          launched.exitStatus === undefined || launched.landing.endless
            ? terminal.reclaim()
            : resolve(Number(session.failed)),
      };
    controller.schedule(async () => {
      await controller.perform(
        start(session, startup),
        startup.scripts.at(-1)?.argument ?? startup.file ?? 'output',
      );
      if (session.title === undefined && startup.scripts.length === 0) view.showFixtures(listFixtures());
      else view.showPanes();
      if (!view.page) view.follow();
      if (!session.guest) void rehearsal.run(session.commands, terminal.columns, terminal.rows, look);
    });
  });
  return ended.finally(() => {
    if (session.launched) session.launched.console.host = undefined;
    rehearsal.stop();
    terminal.close();
    return controller.stop();
  });
}
