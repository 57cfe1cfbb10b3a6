import type { Pa, Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { type Cause, type Change, cause, type FrameFinder, poke, set } from '../../core/fault.ts';
import { type Field, getField, setField } from '../../core/field.ts';
import { bitNames, hex, longSize } from '../../core/format.ts';
import { entryAddress } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { entryAt, leafCause } from '../radix/causes.ts';
import type { Flaw } from '../radix/decoded.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Level } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';

function reserved(value: bigint, forbidden: bigint, why: string): Flaw {
  return {
    reason: 'reserved-bit',
    text: `has reserved ${bitNames(value & forbidden)} set: ${why}`,
    repair: value & ~forbidden,
  };
}

export function unloadablePdpte(value: bigint, forbidden: bigint): Flaw {
  const why = 'a PAE PDPTE takes no rights, and loading CR3 with this one raises #GP';
  return { ...reserved(value, forbidden, why), reason: 'root-load' };
}

export function toleratedPdpte(value: bigint, forbidden: bigint): Flaw {
  const why = 'QEMU without KVM lets that pass, but a real CPU raises #GP on loading CR3 with this PDPTE';
  return { ...reserved(value, forbidden, why), reason: 'root-load' };
}

/** `held` is the register's copy, and `now` what memory holds. */
export function stalePdpte(held: EntryRead, now: bigint, cr3: bigint, globalPage: Va | undefined): Cause {
  const text = `${entryAt(held)} now holds ${hex(now)}, but the CPU walks from its register PDPTE${held.index}, which keeps ${hex(held.value)} until CR3 is loaded again`;
  const flush: Change[] = globalPage === undefined ? [] : [{ kind: 'invlpg', va: globalPage }];
  return cause('stale-entry', text, [held.pa], set('cr3', cr3), ...flush);
}

/** `width` is that of the address under the tag, and `translated` what the tables take. */
export function notCanonicalUnderLam(va: Va, width: number, translated: number): Cause {
  const bits = width > translated ? `bits ${width - 1}:${translated - 1} must all` : `bit ${width - 1} must`;
  return cause(
    'bad-address',
    `${hex(va)} is not canonical: LAM ignores bits 62:${width}, but ${bits} equal bit 63`,
    [],
  );
}

export function taggedFetch(va: Va): Cause {
  return cause(
    'bad-address',
    `${hex(va)} is not canonical: LAM takes the tag off for data, and not for a fetch`,
    [],
  );
}

export function beyondPhysicalBits(value: bigint, tooHigh: bigint, physicalBits: number): Flaw {
  return reserved(value, tooHigh, `physical addresses have only ${physicalBits} bits`);
}

export function nxWithoutNxe(value: bigint, nx: Field): Flaw {
  return {
    reason: 'feature-off',
    text: 'has NX (bit 63) set, which is reserved while EFER.NXE is clear',
    registers: ['efer.nxe'],
    without: value & ~nx.mask,
    repair: () => [set('efer.nxe', 1n)],
  };
}

export function pageTooHighUp(value: bigint, ps: Field, level: Level): Flaw {
  return reserved(value, ps.mask, `a ${level.entryName} cannot map a page`);
}

export function globalOnAmd(value: bigint, global: Field, level: Level): Flaw {
  return reserved(value, global.mask, `AMD CPUs do not allow G in a ${level.entryName}`);
}

export function misalignedPage(value: bigint, frame: Pa, stray: bigint, level: Level): Flaw {
  const size = longSize(level.span);
  const text = `maps a ${size} page at ${hex(frame)}, which is not aligned and so sets reserved ${bitNames(stray)}`;
  return { reason: 'misaligned-page', text, repair: value & ~stray };
}

/** `pointerFlags` are the bits that the entry keeps when the remedy makes it point at a directory. */
export function noGigabytePages(level: Level, pointerFlags: bigint): Flaw {
  return {
    reason: 'feature-off',
    text: 'has PS (bit 7) set, which is reserved on a CPU without 1 GiB pages',
    repair: (entry, va, frames) => splitGigabytePage(entry, level, pointerFlags, va, frames),
  };
}

/** Maps the 2 MiB around `va` through a new directory instead. */
function splitGigabytePage(
  entry: Word,
  { below, span }: Level,
  pointerFlags: bigint,
  va: Va,
  frames: FrameFinder,
): Change[] {
  const directory = frames.spare(4096n);
  if (directory === undefined || !below) return [];
  const page = (entry.value & ~mask(29, 13)) | (va & (span - below.span));
  const slot = { pa: entryAddress({ pa: directory, format: below }, below.indexOf(va)), size: entry.size };
  return [poke(slot, page), poke(entry, directory | (entry.value & pointerFlags))];
}

export const PAGING_OFF: NoSpace = {
  kind: 'none',
  register: 'cr0',
  reason: 'paging is off (CR0.PG is clear), so no tables are in force',
  hint: '`set cr3 PA` and `set cr0.pg 1`; `roots` lists likely values for cr3',
};

export function smepForbids(paging: Paging, translation: Translation, userBit: Field, cpl: bigint): Cause {
  const describe = (leaf: string) =>
    `CR4.SMEP forbids ring ${cpl} to execute a user page, and ${leaf} has U set`;
  const denial = leafCause(paging, translation, 'user-page', userBit.mask, describe);
  return { ...denial, culprits: ['cr4.smep', ...denial.culprits] };
}

export function keyForbids(key: number, disable: 'AD' | 'WD'): Cause {
  const forbidden = disable === 'AD' ? 'any data access' : 'writing';
  const text = `the page has protection key ${key}, and PKRU.${disable}${key} forbids ${forbidden}`;
  return cause('protection-key', text, ['pkru'], set(`pkru.${disable.toLowerCase()}${key}`, 0n));
}

export const SMAP_FORBIDS = cause(
  'user-page',
  'CR4.SMAP forbids the kernel to touch a user page while EFLAGS.AC is clear (STAC sets it)',
  ['cr4.smap', 'ac'],
  set('ac', 1n),
);

export const LACKS_PAE = cause(
  'feature-off',
  'EFER.LME asks for long mode, but CR4.PAE is clear, so the tables are read as 32-bit ones',
  ['cr4.pae'],
  set('cr4.pae', 1n),
);

export const WP_CLEAR = cause(
  'write-protect-off',
  'the page is read-only, and the write passes only because CR0.WP is clear',
  ['cr0.wp'],
  set('cr0.wp', 1n),
);

export function psIgnored(entry: EntryRead): Cause {
  const frame = hex(entry.level.codec.addressIn(entry.value));
  const text = `${entryAt(entry)} has PS set, which is ignored while CR4.PSE is clear, so frame ${frame} is read as a page table`;
  return cause('feature-off', text, [entry.pa, 'cr4.pse'], set('cr4.pse', 1n));
}

export function writeWithoutRead(value: bigint, readBit: Field): Flaw {
  return { reason: 'malformed-entry', text: 'has W set without R', repair: value | readBit.mask };
}

export function leafBitsInPointer(value: bigint, leafOnly: bigint): Flaw {
  return reserved(value, leafOnly, 'it points at a table, and only a page has a memory type or a size');
}

export function reservedType(value: bigint, type: Field): Flaw {
  const text = `has memory type ${getField(value, type)}, which is reserved`;
  return { reason: 'malformed-entry', text, repair: setField(value, type, 6n) };
}

export function unusableEptp(eptp: bigint, wrong: Field, usual: bigint): Cause {
  const name = `eptp.${wrong.name.toLowerCase()}`;
  const text = `${name.toUpperCase()} is ${getField(eptp, wrong)} and not ${Object.keys(wrong.values ?? {}).join(' or ')}, so the CPU refuses to enter the guest`;
  return cause('root-load', text, [name], set(name, usual));
}
