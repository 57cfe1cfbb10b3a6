import { setTimeout as sleep } from 'node:timers/promises';
import type { Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { type Capture, captureFault } from '../faults/capture.ts';
import type { GuestFault } from '../faults/history.ts';
import { retrying } from '../retrying.ts';
import { SIGTRAP } from '../stub/packets.ts';
import type { Purpose } from '../stub/points.ts';
import { Divergence, type Replay } from './replay.ts';

const PURPOSE: Purpose = { name: 'breakpoints before a replayed fault', risk: 'it will be missed' };
/** An instruction that faults at the end of a long loop is better caught at its handler. */
const MOST_HITS = 64;
const FOLLOW_MS = 500;

/** A replay may have to stop at every fault on its way, a few thousand times a second. */
export const isQuickToCatch = ({ number }: GuestFault): boolean => number <= 5000;

/** Stops a replay before the first instruction of a fault's handler, which is one of `handlers` if that is known. */
export async function catchFault(
  replay: Replay,
  { logged, number }: GuestFault,
  ip: Va,
  handlers: readonly Va[],
): Promise<Capture> {
  const { tracer } = replay;
  const own = { va: ip, purpose: PURPOSE };
  const others = handlers.filter((va) => va !== own.va).map((va) => ({ va, purpose: PURPOSE }));
  // A handler is stopped at for every fault before this one, so after many it is a last resort.
  const isOfData = logged.access !== undefined && logged.access.kind !== 'fetch' && !logged.isInDelivery;
  const spared = isOfData && number > MOST_HITS ? others : [];
  await tracer.insert(spared.length > 0 ? [own] : [own, ...others]);
  let [hits, isExact] = [0, false];
  let before: RegisterValues | undefined;
  while (await replay.next()) {
    const isOwn = (await tracer.ip()) === own.va;
    before = isOwn && tracer.stub.profile.vectors?.banked ? await tracer.general() : undefined;
    await tracer.step();
    isExact = replay.hasArrived;
    if (isOwn && ++hits === MOST_HITS && others.length > 0)
      await Promise.all([tracer.remove([own]), tracer.insert(spared)]);
  }
  await tracer.remove([own, ...others]);
  const snapshot = await tracer.stub.snapshot();
  if (!isExact && !handlers.includes(snapshot.machine.registers.get('ip')))
    throw new Divergence('it could not be stopped at that fault');
  return retrying(() =>
    captureFault(snapshot, tracer.stub.profile, logged, 0, true, isExact ? before : undefined),
  );
}

/** Goes on from a fault that has just been caught. Returns whether the guest gets past its instruction before it faults again. */
export async function getsPast(replay: Replay, { logged, mode }: GuestFault, own: Va): Promise<boolean> {
  const { tracer } = replay;
  const { profile } = tracer.stub;
  const points = [...new Set([own, ...profile.log.resumePoints(own)])].map((va) => ({
    va,
    purpose: PURPOSE,
  }));
  await tracer.insert(points);
  try {
    for (;;) {
      // In a trap loop it would answer no interrupt, so it is just left running.
      const reply = await Promise.race([
        tracer.go(),
        replay.nextFault,
        sleep(FOLLOW_MS, undefined, { ref: false }),
      ]);
      if (reply?.signal !== SIGTRAP || replay.hasFaultedAgain) return false;
      const { machine } = await tracer.stub.snapshot();
      const ip = machine.registers.get('ip');
      if (ip === own) {
        await tracer.step();
        return !replay.hasFaultedAgain;
      }
      if ((await retrying(() => profile.log.hasReturned(machine, { ...logged, mode }, true))) !== false)
        return true;
      // The handler's own code lies just after the instruction.
      await tracer.remove([{ va: ip, purpose: PURPOSE }]);
    }
  } catch (error) {
    // The handler has ended QEMU.
    if (error instanceof InputError) return false;
    throw error;
  }
}
