// Compares a kernel's ELF with the tables.
import type { Finding } from '../../arch/contract/rule.ts';
import type { Machine } from '../../arch/machine.ts';
import { contains, rangeOf } from '../../core/address.ts';
import { mapTogether } from '../../core/memory-source.ts';
import { allows, USER } from '../../core/rights.ts';
import type { ElfFile } from '../../sources/symbols/elf-file.ts';
import { sectionContents } from './contents.ts';
import { piecesOf } from './pieces.ts';
import { loadAddress, type Placement, placementsOf } from './placement.ts';
import { sectionRights } from './rights.ts';
import type { SectionRule, Subject } from './subject.ts';
import { sectionUnmapped } from './unmapped.ts';

export const SECTION_RULES: readonly SectionRule[] = [sectionUnmapped, sectionRights, sectionContents];

/** What a kernel gives up once it has started, copies elsewhere, or has only for its loader or for user mode. */
const TRANSIENT =
  /init|exit|boot|head|setup|start|discard|percpu|note|altinstr|smp_locks|apicdrivers|user|vvar|vdso|rela|comment/i;

/** It may throw `NotFetched`. */
export function compareSections(machine: Machine, files: readonly ElfFile[]): (Finding & { rule: string })[] {
  if (machine.mmu.tables.addressSpace().kind !== 'trees') return [];
  const subjects = placementsOf(machine, files).flatMap((placement) => subjectsOf(machine, placement));
  return mapTogether(subjects, (subject) =>
    SECTION_RULES.flatMap(({ name, find }) => find(subject).map((finding) => ({ ...finding, rule: name }))),
  ).flat();
}

/** None for a user program, whose pages come and go, nor under tables that leave the kernel out, as a process's may. */
function subjectsOf(machine: Machine, placement: Placement): Subject[] {
  const { file, sections, text, isLoaded } = placement;
  const code = piecesOf(machine, text);
  const mapped = code.filter(({ pa }) => pa !== undefined);
  const ip = machine.registers.known('ip');
  const isRunning = !machine.mmu.user && ip !== undefined && contains(rangeOf(text.va, text.size), ip);
  const isUsers = mapped.every(({ rights }) => allows(rights, USER));
  if (mapped.length === 0 || (isUsers && !isLoaded) || (!isRunning && (isUsers || code[0]?.pa === undefined)))
    return [];
  // A higher-half kernel's first code is linked at its load address, and dropped with the identity map.
  const isHigh = (va: bigint) => loadAddress(file, va) !== va;
  return sections
    .filter(
      (section) =>
        section === text || (!TRANSIENT.test(section.name) && (isHigh(section.va) || !isHigh(text.va))),
    )
    .map((section) => ({
      ...placement,
      machine,
      section,
      isRunning,
      pieces: section === text ? code : piecesOf(machine, section),
    }));
}
