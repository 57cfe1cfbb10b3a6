// The evidence on which stage is wrong, where the guest names an address at which it has no memory.
import { entryAt } from '../../arch/radix/causes.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import { smallestPage } from '../../arch/radix/tree.ts';
import { alignDown, contains, type Pa, rangeOf } from '../../core/address.ts';
import { type Cause, cause } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import type { StageView } from './views.ts';

/** The frame that a page should have, where the pages on both sides of it are contiguous. */
export function frameBetween(nested: NestedWalker, gpa: Pa): Pa | undefined {
  const size = smallestPage(nested.second.paging.treeFor(0n).levels);
  const page = alignDown(gpa, size);
  const below = page > 0n ? nested.hostAddress(page - size) : undefined;
  return below !== undefined && nested.hostAddress(page + size) === below + 2n * size
    ? below + size
    : undefined;
}

/** The guest-physical address whose host frame was written in its place. `table` is the level of what it should lead to, unless that is a page. */
export function meantForHostAddress(view: StageView, written: Pa, table: Level | undefined): Pa | undefined {
  const { nested, windows } = view;
  if (nested.hostAddress(written) !== undefined || frameBetween(nested, written) !== undefined)
    return undefined;
  const window = windows.find(({ pa, start, end }) => contains(rangeOf(pa, end - start), written));
  if (!window) return undefined;
  const meant = window.start + written - window.pa;
  if (table) return looksLikeTable(view, meant, table) ? meant : undefined;
  // Amid the guest's memory, a page that is mapped on demand can have such an address by chance.
  const isAmid = windows.some(({ start }) => start < written) && windows.some(({ start }) => start > written);
  return isAmid || view.architecture.landmark?.(written, view) ? undefined : meant;
}

function looksLikeTable({ memory }: StageView, pa: Pa, level: Level): boolean {
  const kinds = Array.from(
    { length: level.count },
    (_, index) =>
      level.decode(memory.read(pa + BigInt(index * level.stride), level.entrySize) ?? 0n, index).kind,
  );
  return !kinds.includes('invalid') && kinds.some((kind) => kind !== 'absent');
}

export function hostAddressText(holder: string, written: Pa, meant: Pa): string {
  return `${holder} holds a host-physical address: ${hex(written)} is the host's frame for guest-physical ${hex(meant)}, which belongs there`;
}

/** The second stage maps a guest's table, but to where the host has no memory. */
export function sentOutsideMemory(
  { nested, memory, hasPartialMemory }: StageView,
  gpa: Pa,
): Cause | undefined {
  const page = hasPartialMemory || memory.holds(gpa, 1) ? undefined : nested.second.lookUp(BigInt(gpa));
  const leaf = page && nested.second.pathOf(page).at(-1);
  if (!leaf) return undefined;
  const text = `${entryAt(leaf)} sends guest-physical ${hex(gpa)} to host-physical ${hex(page.pa + gpa - page.va)}, where there is no memory`;
  return cause('outside-memory', text, [leaf.pa]);
}
