import { equalApartFrom, mask } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { SV39 } from '../common/rule-examples.ts';
import { findingFor, type Rule } from '../contract/rule.ts';
import { entryAt } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { A, D, N, PBMT, W } from './entries.ts';
import type { RiscvMmu } from './mmu.ts';
import { pmpForbids, pmpReserved } from './pmp-rules.ts';

const accessedOrDirtyClear: Rule<RiscvMmu> = {
  name: 'accessed-or-dirty-clear',
  summary:
    'a leaf without A, or a writable one without D, which faults on a hart that leaves them to software',
  example: [...SV39, 'entry 0x1000 0 0 V R W'],
  find({ sightings, machine }) {
    const faults = !machine.mmu.paging.features.marksInHardware;
    const lacking = sightings.filter(
      ({ entry: { decoded, value } }) =>
        decoded.kind === 'leaf' && (!isSet(value, A) || (isSet(value, W) && !isSet(value, D))),
    );
    const unusable = lacking.some(({ entry }) => !isSet(entry.value, A));
    return findingFor(lacking, (name, { entry }) => ({
      severity: !faults ? 'note' : unusable ? 'error' : 'warning',
      message: `${name} has ${isSet(entry.value, A) ? 'D' : 'A'} clear, which faults on ${faults ? 'this hart, as it leaves' : 'harts that leave'} setting it to software`,
      reason: 'not-accessed',
      remedy: 'set A and D when you make a leaf, unless your fault handler does',
    }));
  },
};

const reservedMode: Rule<RiscvMmu> = {
  name: 'reserved-mode',
  summary: 'a value of satp.MODE that does not exist',
  example: [...SV39, 'set satp.mode 1'],
  find({ machine }) {
    const satp = machine.mmu.paging.rootRegister;
    const message = `${satp}.MODE holds a reserved value, so a hart ignores the whole write and paging stays off`;
    return machine.mmu.paging.reservedMode
      ? [
          {
            severity: 'error',
            message,
            blame: [`${satp}.mode`],
            remedy: 'use 8 for Sv39, 9 for Sv48 or 10 for Sv57, in bits 63:60',
          },
        ]
      : [];
  },
};

const rootWithoutMode: Rule<RiscvMmu> = {
  name: 'root-without-mode',
  summary: 'a satp that has a root, while its MODE is Bare',
  example: [...SV39, 'set satp.mode 0'],
  find({ machine }) {
    const { off, reservedMode, trees, vaBits, rootRegister: satp } = machine.mmu.paging;
    const [{ root }] = trees;
    if (!off || reservedMode || root === 0n) return [];
    const message = `${satp} has a root, ${hex(root)}, but its MODE is Bare, so the hart uses no tables`;
    const remedy = `write the mode along with the root: ${vaBits === 32 ? '1 << 31 for Sv32' : '8 << 60 for Sv39'}`;
    return [{ severity: 'warning', message, blame: [`${satp}.mode`, satp], remedy }];
  },
};

/** Software may disagree over A and D, which a hart sets in one entry alone, and over its own bits. */
const NAPOT_FREE_BITS = mask(9, 6);
const NAPOT_ENTRIES = 16;

const brokenNapot: Rule<RiscvMmu> = {
  name: 'napot-disagrees',
  summary: 'a 64 KiB page whose 16 entries differ, although a hart may use any of them for all of it',
  example: [
    'machine riscv64 ram=128M svnapot=on',
    ...SV39.slice(1),
    'entry 0x1000 0 0x2000 V',
    'entry 0x2000 0 0x3000 V',
    'entry 0x3000 0 0x18000 V R A N',
  ],
  find({ sightings, machine: { memory } }) {
    const oddOneBeside = ({ pa, index, size, value, level }: EntryRead) =>
      Array.from({ length: NAPOT_ENTRIES }, (_, offset) => offset - (index % NAPOT_ENTRIES))
        .map((step) => ({ level, index: index + step, pa: pa + BigInt(step * size) }))
        .find((other) => !equalApartFrom(NAPOT_FREE_BITS, value, memory.read(other.pa, size) ?? value));
    const broken = sightings.filter(
      ({ entry }) => entry.decoded.kind === 'leaf' && entry.decoded.groupSize && oddOneBeside(entry),
    );
    return findingFor(broken, (name, { entry }) => ({
      severity: 'warning',
      message: `${name} has N set, but ${entryAt(oddOneBeside(entry) ?? entry)}, of the same 64 KiB page, differs from it`,
      remedy: 'write the same value to all 16 entries',
    }));
  },
};

const EXTENSIONS = {
  Svpbmt: { field: PBMT, remedy: 'none if the hart has it on; `set menvcfg VALUE` settles it' },
  Svnapot: {
    field: N,
    remedy: 'none if the hart has it; `machine riscv64 svnapot=off` before loading says that it has not',
  },
};

const inferredExtension: Rule<RiscvMmu> = {
  name: 'inferred-extension',
  summary: 'entries that use Svpbmt or Svnapot, in a dump that does not say whether the hart has them',
  example: [...SV39, 'assume nothing', 'poke64 0x1000 0x40000000000000c7'],
  find: ({ sightings, machine }) =>
    machine.mmu.paging.features.inferred.flatMap((extension) => {
      const { field, remedy } = EXTENSIONS[extension];
      const users = sightings.filter(
        ({ entry }) => entry.decoded.kind === 'leaf' && isSet(entry.value, field),
      );
      const message = (name: string) =>
        `${extension} is taken to be on, although the source does not say so, because ${name} has ${field.name} set`;
      return findingFor(users, (name) => ({ severity: 'note', message: message(name), remedy }));
    }),
};

export const RULES = [
  accessedOrDirtyClear,
  reservedMode,
  rootWithoutMode,
  pmpForbids,
  pmpReserved,
  brokenNapot,
  inferredExtension,
];
