import type { SourcePlace } from '../sources/symbols/symbols.ts';
import type { Task } from '../task/output.ts';
import type { Session } from './session.ts';

/** The source of the instruction at `ip`; nothing, if the symbols are not of the code that is there. */
export function* placesIn({ symbols }: Session, ip: bigint): Task<SourcePlace[]> {
  yield* [];
  return symbols.placesAt(ip);
}
