// A line of entries has no addresses. They follow from the root, and from each other.
import type { ListedRange, PastedBytes, PastedWalk } from '../../arch/contract/paste.ts';
import type { Machine } from '../../arch/machine.ts';
import { alignDown, type Pa } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { ALL_RIGHTS, rightsText } from '../../core/rights.ts';
import { bytesOf } from '../../core/word.ts';

export interface PlacedWalk {
  readonly words: readonly PastedBytes[];
  /** What the entries amount to, if the first of them could not be placed. */
  readonly range?: ListedRange;
}

/** Undefined if the entries do not fit the machine's kind of tables. */
export function placeWalk(
  machine: Machine,
  { va, entries, skipped = 0 }: PastedWalk,
): PlacedWalk | undefined {
  const { mmu, registers, memory, physicalBits } = machine;
  const tree = fits(va, mmu.vaBits) ? mmu.tables.treeOf?.(va) : undefined;
  if (!tree || skipped + entries.length > tree.levels.length) return undefined;
  const words: PastedBytes[] = [];
  let table: Pa | undefined = registers.known(tree.register) === undefined ? undefined : tree.root;
  let [rights, isAdrift] = [ALL_RIGHTS, false];
  for (const [depth, level] of tree.levels.slice(0, skipped + entries.length).entries()) {
    const pa = table === undefined ? undefined : table + BigInt(level.indexOf(va) * level.stride);
    const given = entries[depth - skipped];
    if (given !== undefined && !fits(given, 8 * level.entrySize)) return undefined;
    if (given !== undefined && pa !== undefined && fits(pa, physicalBits))
      words.push({ pa, bytes: bytesOf(given, level.entrySize, memory.byteOrder) });
    else isAdrift ||= given !== undefined;
    const value = given ?? (pa === undefined ? undefined : memory.read(pa, level.entrySize));
    const decoded = value === undefined ? undefined : level.decode(value, level.indexOf(va));
    table = decoded?.kind === 'table' ? decoded.pa : undefined;
    if (decoded && 'grants' in decoded) rights &= decoded.grants;
    if (!decoded || decoded.kind === 'table') continue;
    const leaf =
      decoded.kind === 'leaf'
        ? { pa: decoded.pa, rights: rightsText(tree.effective?.(rights) ?? rights) }
        : { rights: undefined };
    const range = { va: alignDown(va, level.span), size: level.span, ...leaf, isOfWalk: true };
    return isAdrift ? { words, range } : { words };
  }
  return { words };
}
