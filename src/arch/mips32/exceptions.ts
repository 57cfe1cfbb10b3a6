import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { type Cause, type Change, cause, type Fault, poke, set } from '../../core/fault.ts';
import { type Field, getField, setField } from '../../core/field.ts';
import { hex, listed } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { frameBits, type Pair, registersOf } from './pair.ts';
import { CONTEXT, ENTRY_HI, ENTRY_LO, EXC_CODE } from './registers.ts';
import { type Mode, mayUse, type Segment } from './segments.ts';

const CODES: Readonly<Record<string, string>> = {
  1: 'Mod: store to a page without D',
  2: 'TLBL: load or fetch',
  3: 'TLBS: store',
  4: 'AdEL: load or fetch',
  5: 'AdES: store',
  24: 'MCheck: duplicate TLB entries',
};

export function explainCode(code: bigint): string {
  return CODES[String(code)] ?? 'not a memory exception';
}

type ExceptionName = 'tlb-refill' | 'tlb-invalid' | 'tlb-modified' | 'address-error' | 'machine-check';

function codeOf(name: ExceptionName, kind: AccessKind): bigint {
  if (name === 'tlb-modified') return 1n;
  if (name === 'machine-check') return 24n;
  return (name === 'address-error' ? 4n : 2n) + (kind === 'write' ? 1n : 0n);
}

/** Status.EXL is not left set: the program goes on as if a handler had returned. */
export function exception(
  registers: Registers,
  name: ExceptionName,
  { kind, va }: AccessRequest,
  why: Cause,
): Fault {
  const code = codeOf(name, kind);
  const pair = getField(va, ENTRY_HI.VPN2);
  const recorded = {
    cause: setField(registers.get('cause'), EXC_CODE, code),
    ...(name === 'machine-check' ? {} : { badvaddr: va }),
    ...(name.startsWith('tlb')
      ? {
          context: setField(registers.get('context'), CONTEXT.BAD_VPN2, pair),
          entryhi: setField(registers.get('entryhi'), ENTRY_HI.VPN2, pair),
        }
      : {}),
  };
  return { name, code, meaning: explainCode(code), causes: [why], registers: recorded };
}

export function addressError({ va, size }: AccessRequest, segment: Segment, mode: Mode): Cause | undefined {
  if (!mayUse(mode, segment)) {
    const text = `${hex(va)} is in ${segment.name}, which ${mode} mode may not use`;
    return cause('supervisor-only', text, ['status.ksu'], set('status.ksu', 0n));
  }
  if (va % BigInt(size) === 0n) return undefined;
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
      const frame = pair.halves[side] === 0n ? frameBits(frames.likely(pair.size / 2n) ?? 0n) : 0n;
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
