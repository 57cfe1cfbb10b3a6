import { getField, isSet, setField } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import { allows, EXECUTE, USER, WRITE } from '../../core/rights.ts';
import { AARCH64 } from '../common/rule-examples.ts';
import { findingFor, type Rule, type WalkShape } from '../contract/rule.ts';
import { AF, FRAME } from './entries.ts';
import type { Aarch64Mmu } from './mmu.ts';
import { MAX_SIZE, MIN_SIZE, TCR } from './registers.ts';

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

const userRunsKernelCode: Rule<Aarch64Mmu> = {
  name: 'user-runs-kernel-code',
  summary: 'kernel code without UXN, which EL0 may execute although it cannot read it',
  example: [...AARCH64, 'entry 0x1000 0 0 BLOCK AF RO'],
  find: ({ sightings, machine: { mmu, registers } }) =>
    findingFor(
      sightings.filter(({ entry: { decoded }, inherited, tree }) => {
        if (decoded.kind !== 'leaf') return false;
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

const RESERVED_GRANULES = [
  { field: TCR.TG0, reserved: 3n, small: 0 },
  { field: TCR.TG1, reserved: 0n, small: 2 },
] as const;

const reservedGranule: Rule<Aarch64Mmu> = {
  name: 'reserved-granule',
  summary: 'a reserved value of TG0 or TG1, for a half that is in use',
  example: [...AARCH64, 'set tcr_el1.tg0 3'],
  find: ({ machine: { mmu, registers } }) =>
    mmu.paging.trees.flatMap(({ number, root, refusal }) => {
      const { field, reserved, small } = RESERVED_GRANULES[number];
      if (mmu.paging.off || !root || refusal || getField(registers.get('tcr_el1'), field) !== reserved)
        return [];
      const name = `tcr_el1.${field.name.toLowerCase()}`;
      return {
        severity: 'warning',
        message: `${name.toUpperCase()} is ${reserved}, which is reserved; QEMU takes it for 4 KiB, but hardware may pick any granule that it has`,
        blame: [name],
        remedy: `\`set ${name} ${small}\` for 4 KiB; TG0 and TG1 are encoded differently`,
      };
    }),
};

/** Arm ARM, "MAIR_EL1": an attribute whose upper four bits are zero is Device memory. */
const codeInDeviceMemory: Rule<Aarch64Mmu> = {
  name: 'code-in-device-memory',
  summary: 'the running code or the vectors, mapped with a memory type that MAIR_EL1 makes Device',
  example: [
    ...AARCH64,
    'entry 0x1000 0 0 BLOCK AF RO UXN',
    'set mair_el1 0xff00',
    'set el 1',
    'set ip 0x8000',
  ],
  find({ sightings, essentials, machine: { registers } }) {
    const mair = registers.known('mair_el1');
    if (mair === undefined) return [];
    const attributeOf = (value: bigint) => (value >> 2n) & 7n;
    const code = essentials.filter(({ kind }) => kind === 'fetch');
    return findingFor(
      sightings.filter(
        ({ entry: { decoded, level, value }, va }) =>
          decoded.kind === 'leaf' &&
          code.some((each) => each.va >= va && each.va - va < level.span) &&
          ((mair >> (8n * attributeOf(value))) & 0xf0n) === 0n,
      ),
      (name, { entry }) => ({
        severity: 'warning',
        message: `${name} maps code with attribute ${attributeOf(entry.value)}, which MAIR_EL1 makes Device memory; QEMU runs it, but hardware may fault`,
        registers: ['mair_el1'],
        remedy: 'give code an attribute of Normal memory, such as 0xff',
      }),
    );
  },
};

export const RULES = [
  accessFlagClear,
  misalignedBlock,
  unusableHalf,
  reservedGranule,
  userRunsKernelCode,
  codeInDeviceMemory,
];

const GRANULES = [
  { kib: 4, tg0: 0n, tg1: 2n },
  { kib: 64, tg0: 1n, tg1: 3n },
  { kib: 16, tg0: 2n, tg1: 1n },
];
const SIZES = Array.from({ length: MAX_SIZE - MIN_SIZE + 1 }, (_, step) => BigInt(MIN_SIZE + step));

export const SHAPE: WalkShape = {
  register: 'tcr_el1',
  isGuessedBlindly: true,
  alternatives: (assumed) =>
    GRANULES.flatMap(({ kib, tg0, tg1 }) => {
      const granular = setField(setField(assumed, TCR.TG0, tg0), TCR.TG1, tg1);
      return SIZES.map((size) => ({
        value: setField(setField(granular, TCR.T0SZ, size), TCR.T1SZ, size),
        meaning: `${64n - size}-bit addresses and the ${kib} KiB granule`,
      }));
    }),
};
