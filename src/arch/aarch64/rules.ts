import { bit } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import { allows, EXECUTE, USER, WRITE } from '../../core/rights.ts';
import { AARCH64 } from '../common/rule-examples.ts';
import { findingFor, type Rule, type Sighting } from '../contract/rule.ts';
import { leavesAccessFlag } from './causes.ts';
import { contiguousMismatch } from './contiguous.ts';
import { AF } from './entries.ts';
import type { Aarch64Mmu } from './mmu.ts';
import { nameIn } from './regime.ts';

const accessFlagClear: Rule<Aarch64Mmu> = {
  name: 'access-flag-clear',
  summary: 'a block or page without AF, which faults on first use',
  example: [...AARCH64, 'entry 0x1000 0 0 BLOCK'],
  find({ sightings, machine }) {
    const { controls } = machine.mmu.paging;
    if (controls.setsAccessFlag) return [];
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
      message: `${name} has AF clear, so its first use faults: the CPU does not set the flag, as ${leavesAccessFlag(controls)}`,
      reason: 'not-accessed',
      remedy: 'set AF (bit 10) when you make the entry, unless your fault handler does',
    }));
  },
};

const misalignedBlock: Rule<Aarch64Mmu> = {
  name: 'misaligned-block',
  summary: 'a block, page or table whose address has low bits that the CPU ignores',
  example: [...AARCH64, 'entry 0x1000 0 0x80000 BLOCK AF'],
  find({ sightings, machine: { mmu } }) {
    const written = ({ entry, va }: Sighting) => mmu.paging.treeFor(va).codec.frameIn(entry.value);
    return findingFor(
      sightings.filter((each) => 'pa' in each.entry.decoded && each.entry.decoded.pa !== written(each)),
      (name, first) => {
        const { level, decoded } = first.entry;
        return {
          severity: 'error',
          message: `${name} holds ${hex(written(first))}, which is not aligned to ${decoded.kind === 'leaf' ? longSize(level.span) : 'the granule'}; the CPU drops the low bits and uses ${hex('pa' in decoded ? decoded.pa : 0n)}`,
          remedy: 'align it, or use smaller pages',
          isInsight: true,
        };
      },
    );
  },
};

const unusableHalf: Rule<Aarch64Mmu> = {
  name: 'unusable-half',
  summary: 'a TTBR is loaded, but TCR makes every walk from it fault',
  example: [...AARCH64, 'set tcr_el1.t0sz 0'],
  find: ({ machine: { mmu } }) =>
    mmu.paging.trees.flatMap(({ root, refusal }) =>
      !mmu.paging.off && root && refusal
        ? {
            severity: refusal.reason === 'walks-disabled' ? 'note' : 'error',
            message: refusal.text,
            blame: refusal.culprits,
            reason: refusal.reason,
            remedy: `correct ${nameIn(mmu.paging.regime, 'tcr').toUpperCase()}`,
          }
        : [],
    ),
};

const userRunsKernelCode: Rule<Aarch64Mmu> = {
  name: 'user-runs-kernel-code',
  summary: 'kernel code without UXN, which EL0 may execute although it cannot read it',
  example: [...AARCH64, 'entry 0x1000 0 0 BLOCK AF RO'],
  find: ({ sightings, machine: { mmu, registers } }) =>
    findingFor(
      sightings.filter(({ entry: { decoded }, inherited, tree, va }) => {
        if (decoded.kind !== 'leaf' || mmu.paging.treeFor(va).shutsOutUser) return false;
        const rights = tree.effective?.(inherited & decoded.grants) ?? 0;
        // Firmware maps all of RAM writable and executable, and never enters EL0. That has its own rule.
        const isCode = !allows(rights, WRITE) || (mmu.user && registers.known('el') !== undefined);
        return isCode && allows(rights, EXECUTE) && !allows(decoded.grants, USER);
      }),
      (name, { va }) => ({
        severity: 'warning',
        message: `${name} maps kernel code at ${hex(va)} with UXN clear, so EL0 may execute it, though not read it`,
        remedy: 'set UXN (bit 54) in every kernel mapping',
      }),
    ),
};

const reservedGranule: Rule<Aarch64Mmu> = {
  name: 'reserved-granule',
  summary: 'a value of TG0 or TG1 that is reserved or that the CPU lacks, for a half that is in use',
  example: [...AARCH64, 'set tcr_el1.tg0 3'],
  find: ({ machine: { mmu } }) =>
    mmu.paging.trees.flatMap(({ fields: { granule, shifts }, geometry: { granuleShift }, root, refusal }) => {
      const { off, regime, controls } = mmu.paging;
      const value = Number(getField(controls.tcr, granule));
      if (off || !root || refusal || shifts[value] === granuleShift) return [];
      const name = nameIn(regime, 'tcr', granule);
      const used = longSize(bit(granuleShift));
      return {
        severity: 'warning',
        message: `${name.toUpperCase()} is ${value}, ${shifts[value] ? 'a granule that this CPU lacks' : 'which is reserved'}; QEMU takes it for ${used}, but hardware may pick any granule that it has`,
        blame: [name],
        remedy: `\`set ${name} ${shifts.indexOf(granuleShift)}\` for ${used}; TG0 and TG1 are encoded differently`,
      };
    }),
};

export const RULES = [
  accessFlagClear,
  misalignedBlock,
  unusableHalf,
  reservedGranule,
  userRunsKernelCode,

  contiguousMismatch,
];
