import { fits } from '../../core/bits.ts';
import { hex, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';

export interface PageDefaults {
  readonly size: bigint;
  readonly asid: number;
  readonly vaBits: number;
}

/** Loads and saves a TLB whose entries are single pages. */
export class PageTlbStorage implements TlbStorage {
  constructor(
    private readonly tlb: Tlb<Translation>,
    private readonly defaultsFor: (operands: Operands) => PageDefaults,
  ) {}

  loadTlb(operands: Operands): number {
    const { tlb } = this;
    const entry = pageOf(operands, this.defaultsFor(operands));
    const slot = operands.count('slot');
    if (slot === undefined) {
      tlb.insert(entry);
      return tlb.entries.indexOf(entry);
    }
    tlb.fill(checkSlot(tlb, slot), entry);
    return slot;
  }

  tlbOperands(slot: number): Operands {
    const entry = this.tlb.entries[slot];
    return entry ? operandsOf(entry, slot) : new Operands();
  }
}

export function checkSlot(tlb: Tlb, slot: number): number {
  const { size } = tlb.geometry;
  if (slot < size) return slot;
  throw new InputError(`the TLB has no slot ${slot}`, `its slots are 0 to ${size - 1}`);
}

function pageOf(operands: Operands, defaults: PageDefaults): Translation {
  const size = operands.value('size') ?? defaults.size;
  if (size & (size - 1n)) throw new InputError(`a page cannot be ${longSize(size)}`, 'give a power of two');
  const [va = 0n, pa = 0n] = ['va', 'pa'].map((name) => {
    const address = operands.value(name) ?? 0n;
    if (address % size === 0n) return address;
    const hint = `give the start of the page: ${name}=${hex(address & -size)}`;
    throw new InputError(`${name}=${hex(address)} is not aligned to ${longSize(size)}`, hint);
  });
  if (!fits(va, defaults.vaBits))
    throw new InputError(`va=${hex(va)} does not fit in ${defaults.vaBits} bits`);
  return {
    va,
    pa,
    size,
    rights: operands.count('rights') ?? READ | WRITE | EXECUTE,
    asid: operands.count('asid') ?? defaults.asid,
    global: operands.count('global') === 1,
    dirty: operands.count('clean') !== 1,
    attributes: operands.count('attributes') ?? 0,
    selfMap: operands.count('selfmap') === 1,
    sources: operands.entries('via'),
  };
}

/** The inverse of `pageOf`. */
function operandsOf(entry: Translation, slot: number): Operands {
  const oneIf = (condition: boolean) => (condition ? 1n : undefined);
  return Operands.of({
    slot: BigInt(slot),
    va: entry.va,
    pa: entry.pa,
    rights: BigInt(entry.rights),
    size: entry.size,
    asid: BigInt(entry.asid),
    global: oneIf(entry.global),
    clean: oneIf(!entry.dirty),
    selfmap: oneIf(entry.selfMap),
    attributes: entry.attributes ? BigInt(entry.attributes) : undefined,
    via: entry.sources.length > 0 ? entry.sources : undefined,
  });
}
