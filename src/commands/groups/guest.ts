import type { Command, CommandGroup } from '../../session/command.ts';
import { awaitGuest, requireGuest } from '../../session/guest-control.ts';
import { watchFor } from '../../session/guest-watches.ts';
import { notice, wait } from '../../task/output.ts';
import { consoleCommand, faults } from './faults.ts';

const ACTIONS = ['continue', 'step', 'stop', 'reset'] as const;

const guest: Command = {
  name: 'guest',
  usage: 'continue [SECONDS] | step | stop | reset [SECONDS]',
  summary: 'run a live guest, run one instruction of it, stop it, or reboot it',
  details: [
    'It runs until a triple fault, a `break fault`, a write that a `watch` covers, `guest stop` or the end of SECONDS. In a script, every other command waits for it to stop.',
    '`guest reset` reboots a guest that was attached to, and runs it to its first fault, or to the first that a `break fault` covers. Under -no-reboot QEMU refuses, and exits unless it has -no-shutdown too.',
    'Each stop brings a fresh copy of the guest, with an empty TLB and without your edits.',
  ],
  effect: 'control',
  reachesOutside: true,
  advances: true,
  whileGuestRuns: (action) => action === 'stop',
  parse(args) {
    const action = args.choice('an action', ACTIONS);
    const seconds =
      (action === 'continue' || action === 'reset') && !args.done
        ? args.count('a number of seconds', 86_400, 1)
        : undefined;
    return function* (session) {
      const live = requireGuest(session);
      const { breakpoints, machine } = session;
      if (action === 'reset') yield* wait(live.reset());
      if (live.isDead)
        yield notice('the guest has crashed or shut down, and cannot run again; restart QEMU for that');
      if (action === 'stop') {
        live.stop();
        live.activity ??= live.confirmStop(machine.registers.cpu);
      } else if (action === 'step' || live.isDead) live.activity = live.step(machine.registers.cpu);
      else {
        const breaks = breakpoints.all.some(({ kind }) => kind === 'fault');
        const watch = yield* watchFor(session, live);
        const timer = seconds === undefined ? undefined : setTimeout(() => live.stop(), seconds * 1000);
        live.activity = live
          .runWatching(
            watch,
            machine.registers.cpu,
            breaks
              ? (va) => breakpoints.covering('fault', va) !== undefined
              : action === 'reset'
                ? () => true
                : undefined,
          )
          .finally(() => clearTimeout(timer));
        // Whoever waits for the guest reports its failure.
        live.activity.catch(() => {});
        return;
      }
      yield* awaitGuest(session);
    };
  },
  complete: (_session, before) => (before.length === 0 ? ACTIONS : []),
};

export const GUEST_COMMANDS: CommandGroup = {
  title: 'A live guest',
  commands: [guest, faults, consoleCommand],
};
