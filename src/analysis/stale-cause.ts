import { type Cause, cause } from '../core/fault.ts';
import { hex, listed, longSize } from '../core/format.ts';
import { rightsText } from '../core/rights.ts';
import type { Mapping, Staleness } from '../core/translation.ts';

function described(mapping: Mapping | undefined, other: Mapping | undefined): string {
  if (!mapping?.rights) return 'unmapped';
  return `${other && other.size !== mapping.size ? `${longSize(mapping.size)} ` : ''}frame ${hex(mapping.pa)}, ${rightsText(mapping.rights)}`;
}

export function staleCause({ slot, cached, current, changed, register }: Staleness): Cause {
  const origin =
    changed.length > 0
      ? `the entry at ${listed(changed.map(({ pa }) => hex(pa)))} has changed`
      : register
        ? `${register.toUpperCase()} or the mode has changed`
        : 'it was loaded by hand';
  const text = `TLB slot ${slot} is stale: it has page ${hex(cached.va)} as ${described(cached, current)}, but ${origin}, and the tables now say ${described(current, cached)}`;
  const culprits = changed.length > 0 ? changed.map(({ pa }) => pa) : [register ?? `tlb[${slot}]`];
  return cause('stale-entry', text, culprits, { kind: 'invlpg', va: cached.va });
}
