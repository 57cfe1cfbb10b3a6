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
