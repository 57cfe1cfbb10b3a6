import { addressField, field, flag } from '../../core/field.ts';
import type { RegisterSpec } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';
import { PAT_FIELDS, POWER_ON_PAT } from './memory-types.ts';

export const CR0 = {
  PG: flag('PG', 31, 'paging is on', 'paging is off'),
  CD: flag('CD', 30, 'the caches are off'),
  NW: flag('NW', 29, 'no write-through'),
  WP: flag('WP', 16, 'ring 0 obeys read-only pages', 'ring 0 may write to read-only pages'),
  PE: flag('PE', 0, 'protected mode', 'real mode'),
};

export const CR3 = {
  LAM_U48: flag('LAM_U48', 62, 'bits 62:48 of a user pointer are a tag'),
  LAM_U57: flag('LAM_U57', 61, 'bits 62:57 of a user pointer are a tag'),
  PCID: addressField('PCID', 11, 0, 'with CR4.PCIDE, the address space'),
};

/** On a load with CR4.PCIDE set, keeps the TLB. It is not stored. */
export const CR3_NO_FLUSH = 1n << 63n;

export const CR4 = {
  LAM_SUP: flag('LAM_SUP', 28, 'the upper bits of a supervisor pointer are a tag'),
  PKS: flag('PKS', 24, 'protection keys guard supervisor pages (not modelled)'),
  CET: flag('CET', 23, 'shadow stacks may be in use (not modelled)'),
  PKE: flag('PKE', 22, 'protection keys guard user pages'),
  SMAP: flag('SMAP', 21, 'ring 0 may touch user pages only while AC is set'),
  SMEP: flag('SMEP', 20, 'ring 0 may not execute user pages'),
  PCIDE: flag('PCIDE', 17, 'TLB entries are tagged with the PCID in CR3'),
  LA57: flag('LA57', 12, 'long mode has five levels'),
  PGE: flag('PGE', 7, 'global pages survive a CR3 load'),
  PAE: flag('PAE', 5, 'entries are 8 bytes wide', 'entries are 4 bytes wide'),
  PSE: flag('PSE', 4, '32-bit paging has 4 MiB pages'),
};

export const EFER = {
  NXE: flag('NXE', 11, 'bit 63 of an entry forbids execution', 'bit 63 of an entry is reserved'),
  LMA: flag('LMA', 10, 'long mode is active'),
  LME: flag('LME', 8, 'long mode starts when paging does'),
};

export const EPTP = {
  AD: flag('AD', 6, "EPT has accessed and dirty bits, and takes a walk's reads for writes"),
  WALK: field('WALK', 5, 3, 'levels, less one:', { 3: '4 levels', 4: '5 levels' }),
  MT: field('MT', 2, 0, 'memory type of the tables', { 0: 'UC tables', 6: 'WB tables' }),
};

const OF_A_GUEST: readonly RegisterSpec[] = [
  {
    name: 'eptp',
    width: 64,
    summary: "root of Intel's EPT; unless it is zero, a guest runs",
    fields: Object.values(EPTP),
  },
  { name: 'ncr3', width: 64, summary: "root of AMD's nested paging; unless it is zero, a guest runs" },
  { name: 'vpid', width: 16, summary: "the guest's tag in the TLB: its VPID, or on AMD its ASID" },
  {
    name: 'gpa',
    width: 64,
    summary: 'guest-physical address of the last second-stage fault',
    isRecord: true,
  },
];

export const RFLAGS_AC = 1n << 18n;

const PKRU_FIELDS = Array.from({ length: 16 }, (_, key) => [
  flag(`AD${key}`, 2 * key, `key ${key} forbids reading and writing`),
  flag(`WD${key}`, 2 * key + 1, `key ${key} forbids writing`),
]).flat();

export const PDPTES = ['pdpte0', 'pdpte1', 'pdpte2', 'pdpte3'];

export const REGISTERS: readonly RegisterSpec[] = [
  { name: 'cr3', width: 64, summary: 'physical address of the top table', fields: Object.values(CR3) },
  { name: 'cr2', width: 64, summary: 'address of the last page fault', isRecord: true },
  { name: 'cr0', width: 32, summary: 'turns paging on', fields: Object.values(CR0) },
  { name: 'cr4', width: 64, summary: 'paging features', fields: Object.values(CR4) },
  { name: 'efer', width: 64, summary: 'long mode and no-execute', fields: Object.values(EFER) },
  { name: 'pkru', width: 32, summary: 'what each protection key forbids', fields: PKRU_FIELDS },
  {
    name: 'pat',
    width: 64,
    summary: 'memory types: 0 UC, 1 WC, 4 WT, 5 WP, 6 WB, 7 UC-',
    fields: PAT_FIELDS,
    initial: POWER_ON_PAT,
    isOptional: true,
  },
  ...PDPTES.map((name, index) => ({
    name,
    width: 64,
    summary: `under PAE, the CPU's copy of PDPT[${index}]`,
    isOptional: true,
  })),
  { name: 'cpl', width: 2, summary: 'privilege: 0 is the kernel, 3 is user mode' },
  { name: 'ac', width: 1, summary: 'EFLAGS.AC, which lifts SMAP', aliases: ['eflags.ac', 'rflags.ac'] },
  ...pointerRegisters(64, ['rip', 'eip', 'pc'], ['rsp', 'esp']),
  { name: 'gdtr', width: 64, summary: 'virtual address of the GDT' },
  { name: 'gdtr.limit', width: 16, summary: 'size of the GDT, less one' },
  { name: 'idtr', width: 64, summary: 'virtual address of the IDT' },
  { name: 'idtr.limit', width: 16, summary: 'size of the IDT, less one' },
  ...OF_A_GUEST.map((spec) => ({ ...spec, isOptional: true })),
];
