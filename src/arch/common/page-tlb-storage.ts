import { fits } from '../../core/bits.ts';
import { hex, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { ALL_RIGHTS, EXECUTE, READ, type Rights, WRITE } from '../../core/rights.ts';
import type { GuestTag, Tlb } from '../../core/tlb.ts';
import type { Stages, Translation } from '../../core/translation.ts';
import { KERNEL_WRITES } from '../../core/translation.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';

export interface PageDefaults {
  readonly size: bigint;
  readonly asid: number;
  readonly vaBits: number;
  readonly guest?: GuestTag | undefined;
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

function pageSizeOf(operands: Operands, name: string, otherwise: bigint): bigint {
  const size = operands.value(name) ?? otherwise;
  if (size & (size - 1n)) throw new InputError(`a page cannot be ${longSize(size)}`, 'give a power of two');
  return size;
}

function guestOf(operands: Operands, running: GuestTag | undefined): GuestTag | undefined {
  const vmid = operands.count('vmid');
  if (vmid === undefined) return running;
  const root = operands.value('root2') ?? running?.root;
  return { vmid, root, isDirect: operands.count('direct') === 1 };
}

function stagesOf(operands: Operands, size: bigint, rights: Rights): Stages {
  const [size1 = size, size2 = size] = ['size1', 'size2'].map((name) => pageSizeOf(operands, name, size));
  if (size1 < size || size2 < size)
    throw new InputError("a stage's page cannot be smaller than the entry's", 'give the lesser as size=');
  return {
    first: { size: size1, rights: operands.count('rights1') ?? rights },
    second: {
      size: size2,
      rights: operands.count('rights2') ?? ALL_RIGHTS,
      sources: operands.entries('via2'),
    },
    tableSources: operands.entries('tables2'),
  };
}

function pageOf(operands: Operands, defaults: PageDefaults): Translation {
  const size = pageSizeOf(operands, 'size', defaults.size);
  const [va = 0n, pa = 0n, gpa] = ['va', 'pa', 'gpa'].map((name) => {
    const address = operands.value(name) ?? 0n;
    if (address % size === 0n) return address;
    const hint = `give the start of the page: ${name}=${hex(address & -size)}`;
    throw new InputError(`${name}=${hex(address)} is not aligned to ${longSize(size)}`, hint);
  });
  if (!fits(va, defaults.vaBits))
    throw new InputError(`va=${hex(va)} does not fit in ${defaults.vaBits} bits`);
  const rights = operands.count('rights') ?? READ | WRITE | EXECUTE;
  return {
    va,
    pa,
    size,
    rights,
    asid: operands.count('asid') ?? defaults.asid,
    global: operands.count('global') === 1,
    dirty: operands.count('clean') !== 1,
    attributes: (operands.count('attributes') ?? 0) | (operands.count('kernelwrites') ? KERNEL_WRITES : 0),
    selfMap: operands.count('selfmap') === 1,
    sources: operands.entries('via'),
    guest: guestOf(operands, defaults.guest),
    ...(operands.values.has('gpa') && { gpa, stages: stagesOf(operands, size, rights) }),
  };
}

/** The inverse of `pageOf`. */
function operandsOf(entry: Translation, slot: number): Operands {
  const oneIf = (condition: boolean) => (condition ? 1n : undefined);
  const { guest, stages } = entry;
  const unlessEmpty = (words: Translation['sources']) => (words.length > 0 ? words : undefined);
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
    via: unlessEmpty(entry.sources),
    ...(guest && { vmid: BigInt(guest.vmid), root2: guest.root, direct: oneIf(guest.isDirect) }),
    ...(stages && {
      gpa: entry.gpa,
      size1: stages.first.size,
      size2: stages.second.size,
      rights1: BigInt(stages.first.rights),
      rights2: BigInt(stages.second.rights),
      via2: unlessEmpty(stages.second.sources),
      tables2: unlessEmpty(stages.tableSources),
    }),
  });
}
