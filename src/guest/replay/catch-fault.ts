import type { Va } from '../../core/address.ts';
import { type Capture, captureFault } from '../faults/capture.ts';
import type { GuestFault } from '../faults/history.ts';
import { retrying } from '../retrying.ts';
import type { Purpose } from '../stub/points.ts';
import { Divergence, type Replay } from './replay.ts';

const PURPOSE: Purpose = { name: 'breakpoints before a replayed fault', risk: 'it will be missed' };
/** An instruction that faults at the end of a long loop is better caught at its handler. */
const MOST_HITS = 64;

/** Stops a replay before the first instruction of a fault's handler, which is one of `handlers` if that is known. */
export async function catchFault(
  replay: Replay,
  { logged }: GuestFault,
  handlers: readonly Va[],
): Promise<Capture> {
  const { tracer } = replay;
  const own = { va: logged.ip, purpose: PURPOSE };
  const others = handlers.filter((va) => va !== own.va).map((va) => ({ va, purpose: PURPOSE }));
  await tracer.insert([own, ...others]);
  let [hits, isExact] = [0, false];
  while (await replay.next()) {
    const isOwn = (await tracer.ip()) === own.va;
    await tracer.step();
    isExact = replay.hasArrived;
    if (isOwn && ++hits === MOST_HITS && others.length > 0) await tracer.remove([own]);
  }
  const snapshot = await tracer.stub.snapshot();
  if (!isExact && !handlers.includes(snapshot.machine.registers.get('ip')))
    throw new Divergence('it could not be stopped at that fault');
  return retrying(() => captureFault(snapshot, tracer.stub.profile, logged, 0, true));
}
