import { isSet } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import { allows, USER } from '../../core/rights.ts';
import { AARCH64 } from '../common/rule-examples.ts';
import { findingFor, type Rule } from '../contract/rule.ts';
import { AF, FRAME } from './entries.ts';
import type { Aarch64Mmu } from './mmu.ts';

const accessFlagClear: Rule<Aarch64Mmu> = {
  name: 'access-flag-clear',
  summary: 'a block or page without AF, which faults on first use',
  example: [...AARCH64, 'entry 0x1000 0 0 BLOCK'],
  find({ sightings }) {
    // A recursive entry serves as a page too.
    const lacking = sightings.filter(
      ({ entry, turnsBack }) => (turnsBack || entry.decoded.kind === 'leaf') && !isSet(entry.value, AF),
    );
    // A kernel clears AF on user pages on purpose, to learn which are in use.
    const onlyUser = lacking.every(
      ({ entry: { decoded } }) => 'grants' in decoded && allows(decoded.grants, USER),
    );
    return findingFor(lacking, (name) => ({
      severity: onlyUser ? 'warning' : 'error',
      message: `${name} has AF clear, so its first use faults unless the CPU sets the flag itself, as Armv8.0 never does`,
      reason: 'not-accessed',
      remedy: 'set AF (bit 10) when you make the entry, unless your fault handler does',
    }));
  },
};

const misalignedBlock: Rule<Aarch64Mmu> = {
  name: 'misaligned-block',
  summary: 'a block, page or table whose address has low bits that the CPU ignores',
  example: [...AARCH64, 'entry 0x1000 0 0x80000 BLOCK AF'],
  find: ({ sightings }) =>
    findingFor(
      sightings.filter(({ entry: { decoded, value } }) => 'pa' in decoded && decoded.pa !== (value & FRAME)),
      (name, { entry: { value, level, decoded } }) => ({
        severity: 'error',
        message: `${name} holds ${hex(value & FRAME)}, which is not aligned to ${decoded.kind === 'leaf' ? longSize(level.span) : 'the granule'}; the CPU drops the low bits and uses ${hex('pa' in decoded ? decoded.pa : 0n)}`,
        remedy: 'align it, or use smaller pages',
        isInsight: true,
      }),
    ),
};

const unusableHalf: Rule<Aarch64Mmu> = {
  name: 'unusable-half',
  summary: 'a TTBR is loaded, but TCR_EL1 makes every walk from it fault',
  example: [...AARCH64, 'set tcr_el1.t0sz 0'],
  find: ({ machine: { mmu } }) =>
    mmu.paging.trees.flatMap(({ root, refusal }) =>
      !mmu.paging.off && root && refusal
        ? {
            severity: refusal.reason === 'walks-disabled' ? 'note' : 'error',
            message: refusal.text,
            blame: refusal.culprits,
            reason: refusal.reason,
            remedy: 'correct TCR_EL1',
          }
        : [],
    ),
};

export const RULES = [accessFlagClear, misalignedBlock, unusableHalf];
