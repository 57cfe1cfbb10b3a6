import { X86_32 } from '../../arch/common/rule-examples.ts';
import type { Rule } from '../../arch/contract/rule.ts';
import { andLikewise } from '../../arch/contract/rule.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { mergeRanges, overlaps, type Range, rangeOf } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import type { MemoryType } from '../../core/memory-type.ts';

interface TypedLeaf {
  readonly entry: EntryRead;
  readonly type: MemoryType;
  readonly frames: Range;
}

/** Beyond this, more aliases would only add to a count. */
const MOST_LEAVES = 4096;

function typed(entry: EntryRead): TypedLeaf[] {
  const { decoded, level } = entry;
  return decoded.kind === 'leaf' && decoded.memoryType
    ? [{ entry, type: decoded.memoryType, frames: rangeOf(decoded.pa, level.span) }]
    : [];
}

/** Intel SDM volume 3A, "Programming the PAT"; Arm ARM, "Mismatched memory attributes"; RISC-V, "Svpbmt". */
export const conflictingTypes: Rule = {
  name: 'conflicting-memory-types',
  summary: 'one frame of RAM mapped with two memory types, so that caches and memory can disagree',
  example: [...X86_32, 'entry 0x2000 5 0x5000 P W', 'entry 0x2000 6 0x5000 P W PCD PWT'],
  find({ sightings, machine, walkOf, leavesOver }) {
    // Outside RAM, an x86's MTRRs or a RISC-V's PMAs settle the type, and neither is known here.
    const unusual = sightings
      .flatMap(({ entry }) => typed(entry))
      .filter(({ type, frames }) => type.kind !== 'ordinary' && machine.memory.holds(frames.start, 1));
    if (unusual.length === 0 || walkOf !== undefined) return [];
    const clashes: (readonly [TypedLeaf, TypedLeaf])[] = [];
    let count = 0;
    for (const entry of leavesOver(mergeRanges(unusual.map(({ frames }) => frames)))) {
      for (const leaf of typed(entry)) {
        const other = unusual.find(
          ({ type, frames }) => type.kind !== leaf.type.kind && overlaps(frames, leaf.frames),
        );
        if (other) clashes.push([other, leaf]);
      }
      if (++count === MOST_LEAVES) break;
    }
    if (!clashes[0]) return [];
    const [one, other] = clashes[0];
    const blame = [...new Set(clashes.flat().map(({ entry }) => entry.pa))];
    const frame = one.frames.start > other.frames.start ? one.frames.start : other.frames.start;
    const more = andLikewise(blame.length - 2);
    return [
      {
        severity: 'warning',
        message: `${entryAt(one.entry)} maps frame ${hex(frame)} as ${one.type.name}, and ${entryAt(other.entry)} as ${other.type.name}${more}. QEMU has no caches; on hardware, what is written through one may not be seen through the other`,
        blame,
        remedy:
          "none if one alias is never used, as in Linux's DMA pools; otherwise give every mapping of the frame the same type, or unmap one",
      },
    ];
  },
};
