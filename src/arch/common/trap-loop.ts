import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import type { Incident } from '../contract/incident.ts';

const FIRST_PAGE = 0x1000n;

/** `last` is what the trap registers show, if the source gives them. `register` holds the vector. */
export function trapLoop(vector: Va, register: string, last: Incident | undefined): Incident {
  const access = last?.access ?? { kind: 'fetch', va: vector };
  const flaw = !last?.access
    ? 'cannot run'
    : access.kind === 'fetch'
      ? 'cannot be fetched'
      : 'faults in its first instructions';
  const unset = vector < FIRST_PAGE ? `; ${register} has probably never been set` : '';
  const opening = last
    ? `the handler at ${hex(vector)} ${flaw}, so each trap raises the next${unset}`
    : `the CPU is at ${hex(vector)}, where traps go until ${register} is set; the source has no trap registers to confirm a loop`;
  return {
    ...last,
    headline: `the handler at ${hex(vector)} ${flaw}`,
    story: [opening, ...(last?.story ?? [])],
    access,
    isLoop: true,
  };
}
