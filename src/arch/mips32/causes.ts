import type { Pa, Va } from '../../core/address.ts';
import { type Cause, type Change, cause, poke, set } from '../../core/fault.ts';
import type { Field } from '../../core/field.ts';
import { hex, listed } from '../../core/format.ts';
import { frameBits, type Pair, registersOf } from './entries.ts';
import { ENTRY_HI, ENTRY_LO } from './registers.ts';
import type { Mode, Segment } from './segments.ts';

export function forbiddenSegment(va: Va, segment: Segment, mode: Mode): Cause {
  const text = `${hex(va)} is in ${segment.name}, which ${mode} mode may not use`;
  return cause('supervisor-only', text, ['status.ksu'], set('status.ksu', 0n));
}

export function misalignedAccess(va: Va, size: number): Cause {
  return cause('misaligned-access', `${hex(va)} is not a multiple of ${size}, the size of the access`, []);
}

/** `foreign` is an entry that would match, but for its ASID. `slot` is where a remedy may put one. */
export function noEntry(
  va: Va,
  asid: number,
  slot: number,
  foreign: { slot: number; entry: Pair } | undefined,
): Cause {
  const text = `no TLB entry matches ${hex(va)} for ASID ${asid}`;
  if (foreign) {
    const other = `; slot ${foreign.slot} has the page, but for ASID ${foreign.entry.asid} and without G in both halves`;
    return cause(
      'no-tlb-entry',
      text + other,
      ['entryhi.asid'],
      set('entryhi.asid', BigInt(foreign.entry.asid)),
    );
  }
  return {
    reason: 'no-tlb-entry',
    text,
    culprits: ['tlb'],
    mend: (frames) => {
      const frame = frames.likely(4096n);
      if (frame === undefined) return [];
      const half = va & 0x1000n ? 'entrylo1' : 'entrylo0';
      const entryhi = (va & ENTRY_HI.VPN2.mask) | BigInt(asid);
      return [
        {
          kind: 'tlbload',
          operands: { index: BigInt(slot), entryhi, [half]: frameBits(frame) | ENTRY_LO.V.mask },
        },
      ];
    },
  };
}

export function lacksBit(slot: number, pair: Pair, side: 0 | 1, bit: Field): Cause {
  const source = pair.sources[side];
  const invalid = bit === ENTRY_LO.V;
  const origin = source ? `, loaded from ${hex(source.pa)},` : '';
  const text = `the ${side ? 'odd' : 'even'} half of TLB slot ${slot}${origin} has ${bit.name} clear, so it is ${bit.whenClear}`;
  return {
    reason: invalid ? 'not-present' : 'not-writable',
    text,
    culprits: [source?.pa ?? `tlb[${slot}]`],
    mend: (frames): Change[] => {
      const isEmpty = pair.halves[side] === 0n;
      const implied = isEmpty ? frames.likely(pair.size / 2n) : 0n;
      if (implied === undefined) return [];
      const frame = frameBits(implied);
      if (source) return [poke(source, source.value | frame | bit.mask), { kind: 'invlpg', va: pair.va }];
      const values = registersOf(pair);
      const half = side ? 'entrylo1' : 'entrylo0';
      return [
        {
          kind: 'tlbload',
          operands: { index: BigInt(slot), ...values, [half]: values[half] | frame | bit.mask },
        },
      ];
    },
  };
}

export function duplicates(va: Va, slots: readonly number[]): Cause {
  const text = `duplicate match: ${hex(va)} is in TLB slots ${listed(slots.map(String))}, and the CPU cannot choose`;
  const culprits = slots.map((slot) => `tlb[${slot}]`);
  return cause('duplicate-tlb-entry', text, culprits, { kind: 'invlpg', va });
}

export function entryOutsideMemory(pa: Pa): Cause {
  const text = `Context puts the page table entry at ${hex(pa)}, where there is no memory`;
  return cause('outside-memory', text, ['context']);
}

const handlerLoad = (address: Va) => `the refill handler's own load from the page table, at ${hex(address)},`;

export function handlerLoadFails(address: Va, why: Cause): Cause {
  return { ...why, text: `${handlerLoad(address)} fails: ${why.text}` };
}

export function handlerLoadUnmapped(address: Va): Cause {
  const text = `${handlerLoad(address)} is not mapped: wire an entry for it, or put the table in kseg0`;
  return cause('no-tlb-entry', text, ['context']);
}
