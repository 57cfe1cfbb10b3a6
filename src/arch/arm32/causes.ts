import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { type Cause, cause, poke, set } from '../../core/fault.ts';
import { type Field, getField, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { READ } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import { entryAt, pathOf, withheld } from '../radix/causes.ts';
import type { Flaw } from '../radix/decoded.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Paging } from '../radix/paging.ts';
import { accessTo, type Controls } from './controls.ts';
import { CLIENT } from './registers.ts';

export const MMU_OFF: NoSpace = {
  kind: 'none',
  register: 'sctlr',
  reason: 'the MMU is off (SCTLR.M is clear), so no tables are in force',
  hint: 'set ttbr0 and dacr, then `set sctlr.m 1`',
};

export const nameIn = (register: string, { name }: Field) => `${register}.${name.toLowerCase()}`;
export const domainControl = (domain: number) => `dacr.d${domain}`;

/** The domain that a cause finds closed. */
export function domainIn({ culprits }: Cause): number | undefined {
  const digits = culprits.map((culprit) => /^dacr\.d(\d+)$/.exec(String(culprit))?.[1]).find(Boolean);
  return digits === undefined ? undefined : Number(digits);
}

export function betweenRoots(va: Va, lowEnd: Va, highStart: Va): Cause {
  const text = `${hex(va)} lies under neither root: by TTBCR.T0SZ and T1SZ, TTBR0 ends at ${hex(lowEnd)} and TTBR1 starts at ${hex(highStart)}`;
  return cause('bad-address', text, ['ttbcr.t0sz', 'ttbcr.t1sz']);
}

export function walksDisabled(field: Field, number: 0 | 1): Cause {
  const control = nameIn('ttbcr', field);
  const text = `${control.toUpperCase()} is set, which forbids walks from TTBR${number}`;
  return cause('walks-disabled', text, [control], set(control, 0n));
}

export function reservedType(repair: bigint): Flaw {
  return {
    reason: 'malformed-entry',
    text: 'has both of bits 1:0 set, which is no type on a CPU without PXN',
    repair,
  };
}

export function blockAtLastLevel(repair: bigint): Flaw {
  return {
    reason: 'malformed-entry',
    text: 'has bit 1 clear, as a block does, but a page needs it set',
    repair,
  };
}

export function accessFlagClear(leaf: EntryRead, flag: Field): Cause {
  const isShort = leaf.size === 4;
  const name = isShort
    ? `bit ${flag.low} clear, which SCTLR.AFE turns from AP0 into the access flag`
    : 'AF, the access flag, clear';
  const text = `${entryAt(leaf)} has ${name}, and the CPU does not set it`;
  return cause(
    'not-accessed',
    text,
    isShort ? [leaf.pa, 'sctlr.afe'] : [leaf.pa],
    poke(leaf, leaf.value | flag.mask),
  );
}

export function closedDomainText(owner: string, domain: number, controls: Controls): string {
  const state = accessTo(domain, controls) === 0 ? 'gives no access to' : 'has the reserved value 2 for';
  const unset = controls.dacr === 0n ? '; DACR is 0, so it was probably never set' : '';
  return `${owner} is in domain ${domain}, which DACR ${state}${unset}`;
}

/** `isShield` is for a kernel that may have closed a process's domain to itself on purpose, as Linux does. */
export function closedDomain(
  paging: Paging,
  controls: Controls,
  translation: Translation,
  domain: number,
  isShield: boolean,
): Cause {
  const [top] = pathOf(paging, translation);
  const control = domainControl(domain);
  return cause(
    isShield ? 'user-page' : 'closed-domain',
    closedDomainText(top ? entryAt(top) : 'the TLB entry', domain, controls),
    top && controls.dacr !== 0n ? [control, top.pa] : [control],
    set(control, BigInt(CLIENT)),
  );
}

export function managerIgnores(domain: number, denial: Cause): Cause {
  const control = domainControl(domain);
  const text = `${denial.text}, but DACR makes domain ${domain} a manager, where no rights are checked`;
  return cause('write-protect-off', text, [control], set(control, BigInt(CLIENT)));
}

export function noAccess(paging: Paging, translation: Translation): Cause {
  const denial = withheld(paging, translation, READ);
  const leaf = pathOf(paging, translation).at(-1);
  return leaf
    ? { ...denial, text: `${entryAt(leaf)} has AP 0, which allows no access, even to the kernel` }
    : denial;
}

/** An entry with an AP in its first subpage only was written for ARMv6. */
export function subpageForbids(leaf: EntryRead, subpage: Field, needed: bigint, kind: AccessKind): Cause {
  const isForV6 =
    subpage.low > 4 && ((leaf.value >> 4n) & 3n) >= needed && getField(leaf.value, subpage) === 0n;
  const reason = kind === 'write' ? 'not-writable' : 'not-readable';
  const text = `with SCTLR.XP clear each quarter of a page has its own AP, and ${entryAt(leaf)} has ${getField(leaf.value, subpage)} in bits ${subpage.high}:${subpage.low}, which forbids this ${kind}`;
  const change = isForV6 ? set('sctlr.xp', 1n) : poke(leaf, setField(leaf.value, subpage, needed));
  return cause(reason, text, ['sctlr.xp', leaf.pa], change);
}

/** `control` is WXN or UWXN, and `writer` who may write the page. */
export function executesWritable(
  paging: Paging,
  translation: Translation,
  control: Field,
  writer: string,
): Cause {
  const name = nameIn('sctlr', control);
  const leaf = pathOf(paging, translation).at(-1);
  const text = `${leaf ? entryAt(leaf) : 'the TLB entry'} lets ${writer} write the page, and ${name.toUpperCase()} forbids executing such a page`;
  const readOnly = leaf?.level.fields(leaf.value).find((field) => field.name === 'AP2');
  return leaf && readOnly
    ? cause('not-executable', text, [leaf.pa, name], poke(leaf, leaf.value | readOnly.mask))
    : cause('not-executable', text, [name], { kind: 'invlpg', va: translation.va });
}

export function alignmentChecked({ va }: AccessRequest, alignment: number): Cause {
  const text = `${hex(va)} is not a multiple of ${alignment}, and SCTLR.A makes every unaligned access fault`;
  return cause('misaligned-access', text, ['sctlr.a']);
}
