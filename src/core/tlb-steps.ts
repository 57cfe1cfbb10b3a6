import type { AccessRequest } from './access.ts';
import type { Va } from './address.ts';
import { longSize, padHex } from './format.ts';
import { rightsText } from './rights.ts';
import type { StepEvent, Steps } from './step-event.ts';
import type { ReplacementPolicy, Tlb } from './tlb.ts';
import type { Mapping, Staleness, Translation } from './translation.ts';
import { KERNEL_WRITES } from './translation.ts';

const VICTIM_CHOICE: Record<ReplacementPolicy, string> = {
  lru: 'the least recently used',
  fifo: 'the oldest',
  random: 'chosen at random',
};

function mappingText({ pa, size, rights, gpa, attributes = 0 }: Mapping & { attributes?: number }): string {
  const exception = attributes & KERNEL_WRITES ? ' (the kernel may write)' : '';
  const between = gpa === undefined ? '' : ` (guest-physical ${padHex(gpa)})`;
  return `${size <= 4096n ? '' : `${longSize(size)} `}frame ${padHex(pa)}${between}, ${rightsText(rights)}${exception}`;
}

export function staleText({ current }: Staleness): string {
  return `STALE: the tables now say ${current ? mappingText(current) : 'unmapped'}`;
}

export function lookupStep({ kind, va }: AccessRequest): StepEvent {
  return { kind: 'lookup', label: 'TLB', text: () => `look up ${padHex(va)} for a ${kind}` };
}

export function missStep(va: Va, consequence: string): StepEvent {
  return { kind: 'miss', label: 'TLB', text: () => `miss on ${padHex(va)}: ${consequence}`, continues: true };
}

export function hitStep(
  va: Va,
  slot: number,
  page: Mapping,
  stale?: Staleness,
  selfMapNote?: string,
): StepEvent {
  const text = () =>
    [`hit on ${padHex(va)} in slot ${slot}: ${mappingText(page)}`, stale && staleText(stale), selfMapNote]
      .filter(Boolean)
      .join('; ');
  return {
    kind: 'hit',
    label: 'TLB',
    text,
    continues: true,
    slot,
    page,
    stale: stale !== undefined,
    staleness: stale,
    selfMap: selfMapNote !== undefined,
  };
}

export function cleanHitStep(va: Va, slot: number, page: Mapping): StepEvent {
  const hit = hitStep(va, slot, page);
  return {
    ...hit,
    walksAgain: true,
    text: () => `${hit.text()}; it is clean, so a write walks again to mark it dirty`,
  };
}

/** Caches a translation, with a step of its own for the eviction if there is one. */
export function* fillSteps(tlb: Tlb<Translation>, entry: Translation, actor?: 'os'): Steps<void> {
  const label = actor ? 'OS' : 'TLB';
  const { slot, victim } = tlb.chooseSlot(entry);
  if (victim) {
    tlb.evict(slot);
    const choice = VICTIM_CHOICE[tlb.geometry.policy];
    const text = () => `no room: evict page ${padHex(victim.va)} from slot ${slot}, ${choice}`;
    yield { kind: 'evict', label, text, slot, actor };
  }
  tlb.fill(slot, entry);
  const text = () =>
    `${actor ? 'tlbload' : 'fill'} slot ${slot}: page ${padHex(entry.va)} → ${mappingText(entry)}`;
  yield { kind: 'fill', label, text, slot, actor, page: entry };
}
