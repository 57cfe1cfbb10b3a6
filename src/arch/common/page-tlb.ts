// Loading, saving and showing a TLB whose entries are single pages: every machine's but MIPS's.
import { fits } from '../../core/bits.ts';
import { hex, longSize, padHex, shortSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { ALL_RIGHTS, EXECUTE, READ, rightsText, WRITE } from '../../core/rights.ts';
import type { Tlb } from '../../core/tlb.ts';
import { MAX_TLB_SIZE } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { type OperandSpec, Operands } from '../contract/operands.ts';

export const SOURCES_OPERAND: OperandSpec = {
  name: 'via',
  kind: 'entries',
  summary: 'the table entries it was made from, as PA:SIZE:VALUE,…',
};

export const PAGE_OPERANDS: readonly OperandSpec[] = [
  { name: 'va', kind: 'hex', required: true, summary: 'the page' },
  { name: 'pa', kind: 'hex', required: true, summary: 'the frame' },
  { name: 'rights', kind: 'rights', max: BigInt(ALL_RIGHTS), summary: 'any of r, w, x and u (rwx)' },
  { name: 'slot', kind: 'count', max: MAX_TLB_SIZE, summary: 'where to put it (the policy decides)' },
  SOURCES_OPERAND,
];

export const TAGGED_PAGE_OPERANDS: readonly OperandSpec[] = [
  ...PAGE_OPERANDS,
  { name: 'size', kind: 'size', min: 4096n, summary: 'the page size (the smallest)' },
  { name: 'asid', kind: 'count', max: 0xffffffn, summary: 'its address space (the current one)' },
  { name: 'global', kind: 'count', max: 1n, summary: '1 to match in every address space' },
  { name: 'clean', kind: 'count', max: 1n, summary: '1 if a write has to walk again' },
  { name: 'selfmap', kind: 'count', max: 1n, summary: '1 if it came through the self-map' },
  { name: 'attributes', kind: 'count', max: 0xffn, summary: 'the protection key, or PP and G' },
];

export interface PageDefaults {
  readonly size: bigint;
  readonly asid: number;
  readonly vaBits: number;
}

export function loadPage(tlb: Tlb<Translation>, operands: Operands, defaults: PageDefaults): number {
  const entry = pageOf(operands, defaults);
  const slot = operands.count('slot');
  if (slot === undefined) {
    tlb.insert(entry);
    return tlb.entries.indexOf(entry);
  }
  tlb.fill(checkSlot(tlb, slot), entry);
  return slot;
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

/** The inverse of `loadPage`. */
export function pageOperands(tlb: Tlb<Translation>, slot: number): Operands {
  const entry = tlb.entries[slot];
  if (!entry) return new Operands();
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

export const PAGE_COLUMNS = ['page', 'frame', 'size', 'rwxu'];

export function pageCells({ va, pa, size, rights }: Translation): string[] {
  return [padHex(va), padHex(pa), shortSize(size), rightsText(rights)];
}
