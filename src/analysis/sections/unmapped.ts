import { mergeRanges } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { isWritable } from './placement.ts';
import { lastEntries, partOf, type SectionRule } from './subject.ts';

export const sectionUnmapped: SectionRule = {
  name: 'section-unmapped',
  summary: "a section of the kernel's ELF is not mapped, or only in part",
  find(subject) {
    const { machine, section, pieces, isRunning } = subject;
    const missing = pieces.filter(({ pa }) => pa === undefined);
    const holes = mergeRanges(missing);
    const [first] = holes;
    if (!first) return [];
    const reachesEnd = first.end === section.va + section.size;
    const areGuards =
      isWritable(section) &&
      missing.length < pieces.length &&
      holes.every(({ start, end }) => end - start === machine.mmu.pageSize);
    // A mapping that stops short is a kernel that has outgrown it. Any other hole may be meant.
    const isOutgrown = isRunning && reachesEnd && first.start > section.va;
    return [
      {
        severity: areGuards ? 'note' : isOutgrown ? 'error' : 'warning',
        message: `${partOf(subject, holes)} is not mapped`,
        blame: lastEntries(missing),
        remedy: `${areGuards ? 'none, if that is a guard page; otherwise ' : ''}map the section to its end, ${hex(section.va + section.size)}`,
      },
    ];
  },
};
