import { causesOf } from '../../core/access.ts';
import { bit } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import { allows, WRITE } from '../../core/rights.ts';
import { X86_32, X86_64 } from '../common/rule-examples.ts';
import { findingFor, type Rule } from '../contract/rule.ts';
import { psIgnored } from './causes.ts';
import { AS_KERNEL } from './descriptor-tables.ts';
import { FRAME, G, LARGE_PAT, PSE36_BITS } from './entries.ts';
import type { X86Mmu } from './mmu.ts';
import { CR0, PDPTES } from './registers.ts';

const impossibleMode: Rule<X86Mmu> = {
  name: 'impossible-mode',
  summary: 'control registers that the CPU refuses with #GP',
  example: [...X86_32, 'set efer.lme 1'],
  *find({ machine: { registers, mmu, physicalBits } }) {
    const [cr0, cr3] = [registers.get('cr0'), registers.get('cr3')];
    if (!isSet(cr0, CR0.PG)) return;
    if (!isSet(cr0, CR0.PE)) {
      yield {
        severity: 'error',
        message: 'CR0.PG is set without CR0.PE',
        blame: ['cr0.pe'],
        remedy: '`set cr0.pe 1`',
      };
    }
    if (mmu.paging.features.lacksPae) {
      const message = 'EFER.LME asks for long mode, but CR4.PAE is clear, so turning paging on raises #GP';
      yield {
        severity: 'error',
        message,
        blame: ['cr4.pae'],
        remedy: '`set cr4.pae 1` before paging is turned on',
      };
    }
    // A root that is outside memory as well has a rule of its own.
    const { long, lam } = mmu.paging.features;
    if (long && (cr3 & ~(lam?.cr3Bits ?? 0n)) >= bit(52) && mmu.paging.trees[0].root < bit(physicalBits)) {
      const message = `CR3 holds ${hex(cr3)}, which has bits beyond the ${physicalBits} physical ones`;
      yield {
        severity: 'error',
        message,
        blame: ['cr3'],
        remedy: 'load the physical address of the top table',
      };
    }
  },
};

const psWithoutPse: Rule<X86Mmu> = {
  name: 'ps-without-pse',
  summary: 'a 4 MiB entry while CR4.PSE is clear, so that its frame is read as a page table',
  example: [...X86_32, 'entry 0x1000 1 0x400000 P W PS'],
  find: ({ sightings }) =>
    findingFor(
      sightings.filter(({ entry, tree }) => entry.decoded.kind === 'table' && tree.isAstray?.(entry)),
      (_name, { entry }) => ({
        severity: 'error',
        message: psIgnored(entry).text,
        reason: 'feature-off',
        registers: ['cr4.pse'],
        remedy: '`set cr4.pse 1`',
      }),
    ),
};

const strayFrameBits: Rule<X86Mmu> = {
  name: 'stray-frame-bits',
  summary:
    'a misaligned large page that does not fault, because its low frame bits are read as PAT or as PSE-36',
  example: [...X86_32, 'set cr4.pse 1', 'entry 0x1000 1 0x100000 P W PS'],
  find({ sightings, machine: { memory } }) {
    const suspect = sightings.filter(({ entry: { decoded, level, value, size } }) => {
      if (decoded.kind !== 'leaf' || !level.below) return false;
      const leavesMemory = size === 4 && value & PSE36_BITS && !memory.holds(decoded.pa, 1);
      return leavesMemory || (isSet(value, LARGE_PAT) && memory.holds(decoded.pa, 1));
    });
    return findingFor(suspect, (name, { entry: { value, level, decoded } }) => ({
      severity: 'warning',
      message: `${name} may be meant for ${hex(value & FRAME)}, which is not ${longSize(level.span)} aligned; the CPU reads the low bits as PAT or PSE-36, and maps ${hex('pa' in decoded ? decoded.pa : 0n)}`,
      remedy: 'align the frame, or map it with small pages',
      isInsight: true,
    }));
  },
};

const notOnEveryCpu: Rule<X86Mmu> = {
  name: 'not-on-every-x86',
  summary: 'G in a PML4 or PML5 entry, which faults on AMD; 1 GiB pages, which some CPUs lack',
  example: [...X86_64, 'entry 0x1000 0 0x2000 P W G'],
  find: ({ sightings }) => [
    ...findingFor(
      sightings.filter(
        ({ entry }) => entry.decoded.kind === 'table' && entry.level.height >= 3 && isSet(entry.value, G),
      ),
      (name) => ({
        severity: 'note',
        message: `${name} has G (bit 8) set, which Intel CPUs ignore and AMD CPUs fault on`,
        remedy: 'set G in leaves only',
      }),
    ),
    ...findingFor(
      sightings.filter(({ entry }) => entry.decoded.kind === 'leaf' && entry.level.height === 2),
      (name) => ({
        severity: 'note',
        message: `${name} maps a 1 GiB page, which not every CPU has`,
        remedy: 'test CPUID 0x80000001, EDX bit 26, first',
      }),
    ),
  ],
};

const writeProtectOff: Rule<X86Mmu> = {
  name: 'write-protect-off',
  summary: 'CR0.WP is clear, so the kernel writes through read-only pages',
  example: [...X86_32, 'entry 0x2000 0 0x5000 P', 'set cr0.wp 0'],
  find({ sightings, machine }) {
    const { paging, writeProtect } = machine.mmu.paging.features;
    if (!paging || writeProtect) return [];
    const matters = sightings.some(
      ({ entry: { decoded }, inherited }) =>
        decoded.kind === 'leaf' && !allows(inherited & decoded.grants, WRITE),
    );
    const message =
      'CR0.WP is clear, so ring 0 can write to read-only pages, and copy-on-write never triggers for its writes';
    return [{ severity: matters ? 'warning' : 'note', message, blame: ['cr0.wp'], remedy: '`set cr0.wp 1`' }];
  },
};

/** Intel SDM volume 3A, "Segment Descriptors" and "TSS Descriptor": the bit that the CPU sets when it loads one. */
function bitToSet(descriptor: bigint): string | undefined {
  const access = (descriptor >> 40n) & 0xffn;
  if ((access & 0x91n) === 0x90n) return 'accessed';
  return (access & 0x97n) === 0x81n ? 'busy' : undefined;
}

const readOnlyGdt: Rule<X86Mmu> = {
  name: 'read-only-gdt',
  summary:
    'a GDT that the CPU cannot write to, with a descriptor whose accessed or busy bit it has yet to set',
  example: [
    ...X86_32,
    'entry 0x2000 5 0x5000 P',
    'poke64 0x5008 0xcf9a000000ffff',
    'set gdtr 0x5000',
    'set gdtr.limit 0xf',
  ],
  find({ machine, essentials, walkOf }) {
    const gdt = essentials.find(({ register }) => register === 'gdtr');
    if (!gdt || (walkOf !== undefined && (walkOf < gdt.va || walkOf - gdt.va >= gdt.size))) return [];
    const refusalOf = (va: bigint) => causesOf(machine.rehearseAfresh('write', va, AS_KERNEL).ending);
    let [page, refusal] = [-1n, [] as ReturnType<typeof refusalOf>];
    for (let index = 1; 8 * index + 8 <= gdt.size; index++) {
      const va = BigInt.asUintN(machine.mmu.vaBits, gdt.va + BigInt(8 * index));
      if (va >> 12n !== page) [page, refusal] = [va >> 12n, refusalOf(va)];
      const [cause] = refusal;
      const unset = cause?.reason === 'not-writable' && bitToSet(machine.peekVirtual(va, 8) ?? 0n);
      if (!cause || !unset) continue;
      return [
        {
          severity: 'warning',
          message: `loading GDT descriptor ${index}, at ${hex(va)}, makes the CPU set its ${unset} bit, and that write faults: ${cause.text}`,
          blame: cause.culprits,
          remedy:
            unset === 'busy'
              ? 'keep the GDT writable until after `ltr`'
              : 'set the accessed bit (40) of each descriptor beforehand, or map the GDT writable',
          isOfOneCpu: true,
        },
      ];
    }
    return [];
  },
};

const stalePdpte: Rule<X86Mmu> = {
  name: 'stale-pdpte',
  summary: 'a PAE PDPT that was edited while in use, with no load of CR3 since',
  example: [
    'machine x86 ram=128M',
    'set cr4 0x20',
    'set cr3 0x1000',
    'set cr0 0x80010011',
    'entry 0x1000 0 0x2000 P',
    'read 0',
    'entry 0x1000 1 0x3000 P',
  ],
  find: ({ machine: { mmu } }) =>
    PDPTES.flatMap((_name, index) => mmu.stalePdpte(BigInt(index) << 30n) ?? []).map(
      ({ cause, invalidation }) => ({
        severity: 'warning',
        message: cause.text,
        blame: cause.culprits,
        remedy: `load CR3 after the change, since \`invlpg\` does not reach the register: \`${invalidation}\``,
        isOfOneCpu: true,
      }),
    ),
};

export const RULES = [
  impossibleMode,
  psWithoutPse,
  strayFrameBits,
  notOnEveryCpu,
  writeProtectOff,
  readOnlyGdt,
  stalePdpte,
];
