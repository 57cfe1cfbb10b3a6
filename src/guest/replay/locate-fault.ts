// For a log that does not say which instruction faulted: the handler's registers do, at its vector.
import type { Va } from '../../core/address.ts';
import { retrying } from '../retrying.ts';
import type { Trap } from '../run-plan.ts';
import type { Point } from '../stub/points.ts';
import { Divergence, type Replay } from './replay.ts';

/** `trap` follows the vectors as the replayed kernel moves them. */
export async function locateFault(replay: Replay, trap: Trap): Promise<Va> {
  const { tracer } = replay;
  const { vectors } = tracer.stub.profile;
  let points: readonly Point[] = [];
  while (!replay.hasArrived) {
    const { machine } = await tracer.stub.snapshot();
    await tracer.remove(points);
    ({ points } = await retrying(() => trap.plan(machine)));
    await tracer.insert(points);
    if (points.some(({ va }) => va === machine.registers.get('ip'))) {
      await tracer.step();
      continue;
    }
    const entries = vectors?.entries(machine) ?? [];
    while ((await replay.next()) && entries.includes(await tracer.ip())) await tracer.step();
  }
  const { machine } = await tracer.stub.snapshot();
  const ip = await retrying(() => vectors?.arriving(machine)?.pointers?.ip);
  if (ip === undefined) throw new Divergence('it could not be stopped at that fault');
  return ip;
}
