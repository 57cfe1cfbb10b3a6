// What turned a fault into a trap loop, by the faults that followed it.
import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { type Chain, type GuestFault, isSameFault } from './history.ts';

export interface Loop {
  /** The faults of the CPU that loops. */
  readonly chain: Chain;
  /** The instruction that faults in each round, if a look at the guest has shown it. */
  readonly ip: Va | undefined;
  readonly handlers: ReadonlySet<Va>;
  /** The log would have shown a return from the handler. */
  readonly tellsReturns: boolean;
}

const isFetch = ({ logged }: GuestFault) => logged.access?.kind === 'fetch';

/** A clause to follow "because". */
export function causeOfLoop({ chain, ip: seenIp, handlers, tellsReturns }: Loop): string | undefined {
  const [first, last] = [chain[0], chain.findLast(({ logged }) => !logged.isInDelivery)];
  if (!first || !last) return undefined;
  const { access, name, sp } = last.logged;
  const ip = last.logged.ip ?? seenIp;
  const rounds = chain.filter(({ logged }) => isSameFault(logged, last.logged));
  const at = ip === undefined ? '' : ` at ${hex(ip)}`;
  const what = access ? `${access.kind} of ${hex(access.va)}` : name;
  const isAsFirst = rounds.includes(first);

  if (last.mode === 'user' || rounds.some(({ hasReturned }) => hasReturned))
    return `the handler returns to the instruction${at} without mending its ${what}`;
  const sinksStack = sp !== undefined && rounds.some(({ logged }) => (logged.sp ?? sp) > sp);
  const isNested = tellsReturns || sinksStack || !isAsFirst || (ip !== undefined && handlers.has(ip));
  if (!isNested)
    return `each trap leads back to the same ${what}: the handler runs into it too, or returns without mending it`;

  // The handler of the first fault may be another than the one that handles the failure to fetch it.
  const unfetched = isFetch(last)
    ? (chain[Math.max(1, chain.findLastIndex((fault) => !isFetch(fault)) + 1)] ?? last)
    : undefined;
  const own = (unfetched ?? last).logged.access;
  const advice = own && !isAsFirst ? `; \`why ${hex(own.va)} ${own.kind} kernel\` explains that` : '';
  return own && unfetched
    ? `the handler at ${hex(own.va)} cannot be fetched${advice}`
    : `the handler itself faults${at}, on ${isAsFirst ? 'the same' : 'its'} ${what}${advice}`;
}
