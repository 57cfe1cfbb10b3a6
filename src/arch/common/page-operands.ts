import { ALL_RIGHTS } from '../../core/rights.ts';
import { MAX_TLB_SIZE } from '../../core/tlb.ts';
import type { OperandSpec } from '../contract/operands.ts';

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

const RIGHTS = { kind: 'rights', max: BigInt(ALL_RIGHTS) } as const;

/** For a machine that runs guests. */
export const GUEST_PAGE_OPERANDS: readonly OperandSpec[] = [
  ...TAGGED_PAGE_OPERANDS,
  { name: 'vmid', kind: 'count', max: 0xffffn, summary: 'its guest (without slot=, the running one)' },
  { name: 'root2', kind: 'hex', summary: "the second stage's root, where that is a tag too" },
  { name: 'direct', kind: 'count', max: 1n, summary: "1 if the guest's own translation was off" },
  { name: 'gpa', kind: 'hex', summary: 'the guest-physical page between va and pa' },
  { name: 'size1', kind: 'size', min: 4096n, summary: "the first stage's page size (size)" },
  { name: 'size2', kind: 'size', min: 4096n, summary: "the second stage's page size (size)" },
  { name: 'rights1', ...RIGHTS, summary: "the first stage's rights (rights)" },
  { name: 'rights2', ...RIGHTS, summary: "the second stage's rights (all)" },
  { name: 'via2', kind: 'entries', summary: "the second stage's entries for the page" },
  { name: 'tables2', kind: 'entries', summary: "the second stage's entries for the guest's tables" },
];
