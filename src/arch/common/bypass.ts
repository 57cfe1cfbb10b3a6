import { faulted, type Resolution, reached, resolved } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Fault } from '../../core/fault.ts';
import { padHex } from '../../core/format.ts';
import type { Steps } from '../../core/step-event.ts';

/** An address that reaches the bus without the TLB. `span` is the size of the region that does so. */
export function* bypass(why: string, va: Va, pa: Pa, span: bigint): Steps<Resolution> {
  const route = () => (pa === BigInt(va) ? 'goes straight to the bus' : `goes to the bus as ${padHex(pa)}`);
  yield {
    kind: 'bypass',
    label: 'CPU',
    text: () => `${why}: ${padHex(va)} ${route()}`,
    gist: why,
    leads: { pa },
  };
  return resolved('bypass', reached(pa, span));
}

/** An address that is refused before any lookup. */
export function* refuse(va: Va, fault: Fault): Steps<Resolution> {
  yield {
    kind: 'check',
    label: 'CPU',
    text: () => `check the address ${padHex(va)}: it cannot be used`,
    refuses: true,
  };
  return resolved('bypass', faulted(fault));
}
