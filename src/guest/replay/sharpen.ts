// A recorded guest runs without breakpoints, so its faults are seen late. A replay shows them as they were.
import type { Va } from '../../core/address.ts';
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

/** It takes a replay of its own, where neither the log nor a stop has shown it. */
async function ipOf(
  { recording, connection, newTrap }: Recorded,
  fault: GuestFault,
  errand: Errand,
): Promise<Va> {
  fault.ip ??= await Replay.during(recording, connection, fault, errand, (replay) =>
    locateFault(replay, newTrap() as Trap),
  );
  return fault.ip;
}

/** Gives a fault an exact capture, and settles it if the guest turns out to get past it. */
export async function sharpen(recorded: Recorded, fault: GuestFault, errand: Errand): Promise<void> {
  const { recording, connection, history, handlers } = recorded;
  const ip = await ipOf(recorded, fault, errand);
  await Replay.during(recording, connection, fault, errand, async (replay) => {
    const capture = await catchFault(replay, fault, ip, handlers);
    history.keepCapture(fault, capture);
    fault.mode = capture.mode ?? fault.mode;
    const chain = history.chains.find((each) => each.includes(fault));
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
export async function standIn(recorded: Recorded, fault: GuestFault, errand: Errand): Promise<void> {
  const { recording, connection, history, handlers } = recorded;
  const ip = await ipOf(recorded, fault, errand);
  await Replay.during(recording, connection, fault, errand, async (replay) => {
    const capture = await catchFault(replay, fault, ip, handlers);
    history.keepCapture(fault, { ...capture, standIn: replay.tracer.stub });
    fault.mode = capture.mode ?? fault.mode;
    replay.standsIn = true;
  });
}

/** Whether a run of faults at one instruction is a loop, for a guest that cannot be stopped to find out. */
export async function isLoopInReplay(
  recorded: Recorded,
  suspect: GuestFault,
  errand: Errand,
): Promise<boolean> {
  const first =
    recorded.history.chains.flat().find(({ logged }) => isSameInstruction(logged, suspect.logged)) ?? suspect;
  const isPassed = ipOf({ ...recorded, connection: undefined }, first, errand).then((ip) =>
    Replay.during(recorded.recording, undefined, first, errand, async (replay) => {
      const { mode } = await catchFault(replay, first, ip, recorded.handlers);
      first.mode ??= mode;
      return getsPast(replay, first, ip);
    }),
  );
  return !(await isPassed.catch(() => false));
}
