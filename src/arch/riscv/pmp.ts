// RISC-V privileged specification 1.12, "Physical Memory Protection", with a grain of 4 bytes.
import { type AccessKind, RIGHT_FOR } from '../../core/access.ts';
import { compareAddresses, overlaps, type Range, rangeOf } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, EXECUTE, READ, type Rights, WRITE } from '../../core/rights.ts';
import {
  configOf,
  isWriteOnly,
  PMP_ENTRIES,
  PMP_SLOTS,
  type PmpConfig,
  type PmpSlot,
} from './pmp-registers.ts';
import { MSECCFG, PHYSICAL_BITS, PRIVILEGE, type Xlen } from './registers.ts';

export interface PmpEntry extends PmpSlot, PmpConfig {
  /** The whole of its pmpcfg register. */
  readonly configValue: bigint;
  /** The bits of its pmpaddr register that exist. */
  readonly address: bigint;
  /** It is on, with W and without R, which only Smepmp gives a meaning. */
  readonly isReserved: boolean;
  /** Undefined if it matches nothing. */
  readonly range: Range | undefined;
}

/** Addresses that one entry decides, or that none matches. */
export interface PmpRegion extends Range {
  readonly entry: PmpEntry | undefined;
}

export const encloses = (outer: Range, inner: Range) => outer.start <= inner.start && inner.end <= outer.end;

/** "Address Matching": the ones at the bottom of pmpaddr give the size. */
export function napotRange(address: bigint): Range {
  const sizeBits = address ^ (address + 1n);
  return rangeOf((address & ~sizeBits) << 2n, (sizeBits + 1n) << 2n);
}

/** "Locking and Privilege Mode": M-mode is bound only by a locked entry, and the others have only what an entry grants. */
export function rightsUnder(entry: PmpEntry | undefined, privilege: bigint): Rights {
  return privilege === PRIVILEGE.m && !entry?.isLocked ? READ | WRITE | EXECUTE : (entry?.rights ?? 0);
}

export class Pmp {
  readonly entries: readonly PmpEntry[];
  /** The end of physical space. */
  readonly top: bigint;

  private constructor(registers: Registers, xlen: Xlen, count: number) {
    this.top = bit(PHYSICAL_BITS[xlen]);
    const hasSmepmp = isSet(registers.get('mseccfg'), MSECCFG.MML);
    let previous = 0n;
    this.entries = PMP_SLOTS[xlen].slice(0, count).map((slot) => {
      const configValue = registers.get(slot.configRegister);
      const config = configOf(Number(getField(configValue, slot.configField)));
      const address = registers.get(slot.addressRegister) % (this.top >> 2n);
      const range = this.rangeMatched(config.match, address, previous);
      previous = address;
      const isReserved = config.match !== 'OFF' && isWriteOnly(config.rights) && !hasSmepmp;
      // Two spreads would take ten times as long, at every stop of a guest.
      return Object.assign({ configValue, address, isReserved, range }, slot, config);
    });
  }

  /** Without a `count`, a hart has PMP once one of its registers is known. */
  static of(registers: Registers, xlen: Xlen, count: number | undefined): Pmp | undefined {
    const isUsed = ({ configRegister, addressRegister }: PmpSlot) =>
      (registers.known(configRegister) ?? registers.known(addressRegister)) !== undefined;
    const entries = count ?? (PMP_SLOTS[xlen].some(isUsed) ? PMP_ENTRIES : 0);
    return entries > 0 ? new Pmp(registers, xlen, entries) : undefined;
  }

  /** "Priority and Matching Logic": the first entry that matches any byte decides. */
  decider(bytes: Range): PmpEntry | undefined {
    return this.entries.find(({ range }) => range && overlaps(range, bytes));
  }

  /** The entry that decides has to match every byte, even for M-mode. */
  permits(bytes: Range, kind: AccessKind, privilege: bigint): boolean {
    const entry = this.decider(bytes);
    if (entry?.range && !encloses(entry.range, bytes)) return false;
    return allows(rightsUnder(entry, privilege), RIGHT_FOR[kind]);
  }

  /** All of physical space, ascending. */
  regions(): PmpRegion[] {
    const ends = this.entries.flatMap(({ range }) => (range ? [range.start, range.end] : []));
    const regions: PmpRegion[] = [];
    for (const end of [...new Set([...ends, this.top])].filter(Boolean).sort(compareAddresses)) {
      const last = regions.at(-1);
      const start = last?.end ?? 0n;
      const entry = this.decider({ start, end });
      if (last && last.entry === entry) regions[regions.length - 1] = { ...last, end };
      else regions.push({ start, end, entry });
    }
    return regions;
  }

  private rangeMatched(match: PmpConfig['match'], address: bigint, previous: bigint): Range | undefined {
    if (match === 'OFF') return undefined;
    if (match === 'NA4') return rangeOf(address << 2n, 4);
    if (match === 'TOR')
      return previous < address ? { start: previous << 2n, end: address << 2n } : undefined;
    const { start, end } = napotRange(address);
    return { start, end: end < this.top ? end : this.top };
  }
}
