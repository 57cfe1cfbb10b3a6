// A recorded guest runs without breakpoints, so its faults are seen late. A replay shows them as they were.
import type { Va } from '../../core/address.ts';
import type { Capture } from '../faults/capture.ts';
import { type FaultHistory, type GuestFault, isSameInstruction } from '../faults/history.ts';
import type { Trap } from '../run-plan.ts';
import type { Connection } from '../stub/connection.ts';
import { catchFault, getsPast } from './catch-fault.ts';
import { locateFault } from './locate-fault.ts';
import type { Recording } from './recording.ts';
import { type Errand, Replay } from './replay.ts';

export interface Recorded {
  readonly recording: Recording;
  /** Undefined while the recorded guest answers nothing. */
  readonly connection: Connection | undefined;
  readonly history: FaultHistory;
  readonly handlers: readonly Va[];
  newTrap(): Trap | undefined;
}

/** Runs `work` on a replay that is stopped at a fault's handler. `ip` is that of the faulting instruction. */
async function atFault<Result>(
  { recording, connection, handlers, newTrap }: Recorded,
  fault: GuestFault,
  errand: Errand,
  work: (replay: Replay, capture: Capture, ip: Va) => Result | Promise<Result>,
): Promise<Result> {
  // It takes a replay of its own, where neither the log nor a stop has shown it.
  fault.ip ??= await Replay.during(recording, connection, fault, errand, (replay) =>
    locateFault(replay, newTrap() as Trap),
  );
  const { ip } = fault;
  return Replay.during(recording, connection, fault, errand, async (replay) => {
    const capture = await catchFault(replay, fault, ip, handlers);
    fault.mode = capture.mode ?? fault.mode;
    return work(replay, capture, ip);
  });
}

/** Gives a fault an exact capture, and settles it if the guest turns out to get past it. */
export function sharpen(recorded: Recorded, fault: GuestFault, errand: Errand): Promise<void> {
  const { history } = recorded;
  return atFault(recorded, fault, errand, async (replay, capture, ip) => {
    history.keepCapture(fault, capture);
    const chain = history.allChains.find((each) => each.includes(fault));
    if (!chain || !(await getsPast(replay, fault, ip))) return;
    // An instruction that can be got past is not what the guest died of, unless its last try was the end.
    const last = chain.at(-1);
    history.settle(
      chain,
      chain.filter(
        (each) => isSameInstruction(each.logged, fault.logged) && (each === fault || each !== last),
      ),
    );
  });
}

/** For a guest that is gone: a replay is kept at the fault, with all its memory. */
export function standIn(recorded: Recorded, fault: GuestFault, errand: Errand): Promise<void> {
  return atFault(recorded, fault, errand, (replay, capture) => {
    recorded.history.keepCapture(fault, { ...capture, standIn: replay.tracer.stub });
    replay.standsIn = true;
  });
}

/** Whether a run of faults at one instruction is a loop, for a guest that cannot be stopped to find out. */
export function isLoopInReplay(recorded: Recorded, suspect: GuestFault, errand: Errand): Promise<boolean> {
  const first =
    recorded.history.chains.flat().find(({ logged }) => isSameInstruction(logged, suspect.logged)) ?? suspect;
  return atFault({ ...recorded, connection: undefined }, first, errand, async (replay, capture, ip) => {
    if (await getsPast(replay, first, ip)) return false;
    // That is all that `sharpen` would find.
    recorded.history.keepCapture(first, capture);
    return true;
  }).catch(() => true);
}
