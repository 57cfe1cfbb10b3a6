import type { Pa } from '../core/address.ts';
import { type Cause, cause } from '../core/fault.ts';
import { hex, listed, longSize } from '../core/format.ts';
import { rightsText } from '../core/rights.ts';
import type { Mapping, Staleness } from '../core/translation.ts';

function described(mapping: Mapping | undefined, other: Mapping | undefined): string {
  if (!mapping?.rights) return 'unmapped';
  return `${other && other.size !== mapping.size ? `${longSize(mapping.size)} ` : ''}frame ${hex(mapping.pa)}, ${rightsText(mapping.rights)}`;
}

/** `address` is where one address of a large page leads now, which need not be where its first does. */
export function staleCause(
  { slot, cached, current, changed, register, stage, invalidation }: Staleness,
  address?: { pa: Pa | undefined },
): Cause {
  const origin =
    changed.length > 0
      ? `the ${stage ? "second stage's " : ''}entry at ${listed(changed.map(({ pa }) => hex(pa)))} has changed`
      : register
        ? `${register.toUpperCase()} or the mode has changed`
        : 'it was loaded by hand';
  const [before, after] = [described(cached, current), described(current, cached)];
  const isSplit = address && current?.size !== cached.size;
  const now = isSplit
    ? `this address ${address.pa === undefined ? 'is unmapped' : `leads to ${hex(address.pa)}`}`
    : after === before
      ? 'it has another key or protection'
      : after;
  const text = `TLB slot ${slot} is stale: it has page ${hex(cached.va)} as ${before}, but ${origin}, and the tables now say ${now}`;
  const culprits = changed.length > 0 ? changed.map(({ pa }) => pa) : [register ?? `tlb[${slot}]`];
  return cause('stale-entry', text, culprits, {
    kind: 'invlpg',
    va: cached.va,
    command: stage && invalidation,
  });
}
