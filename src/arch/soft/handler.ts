import type { Va } from '../../core/address.ts';
import { isSet } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { Registers } from '../../core/registers.ts';
import type { Steps } from '../../core/step-event.ts';
import { entryAddress, type Table } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { pageOf, tableFormat, translationOf, V } from './entries.ts';

export type Search =
  | { readonly kind: 'found'; readonly translation: Translation }
  /** `near` is the page's record with V clear, or else an unused one. */
  | { readonly kind: 'absent'; readonly near: Word | undefined }
  | { readonly kind: 'outside-memory' };

/** Undefined where there is no miss handler. */
export function osList(registers: Registers): Table | undefined {
  const count = Number(registers.get('os.count'));
  return count > 0 ? { pa: registers.get('os.table'), format: tableFormat(count) } : undefined;
}

/** The OS looks through its list for `page`, one record a step. Changes nothing. */
export function* search(memory: PhysicalMemory, table: Table, page: Va): Steps<Search> {
  let near: Word | undefined;
  for (let index = 0; index < table.format.count; index++) {
    const pa = entryAddress(table, index);
    const value = memory.read(pa, 8);
    if (value === undefined) return { kind: 'outside-memory' };
    const entry: Word = { pa, size: 8, value };
    const valid = isSet(value, V);
    const matches = value !== 0n && pageOf(value) === page;
    const verdict = () =>
      valid ? `page ${padHex(pageOf(value))}: ${matches ? 'found' : 'not this one'}` : 'not valid';
    const text = () => `record ${index} at ${padHex(pa)} is ${valid ? 'for ' : ''}${verdict()}`;
    yield {
      kind: 'handler',
      label: 'OS',
      actor: 'os',
      text,
      entry,
      focus: { pa, size: 8, table },
      part: 'page',
      refuses: !(valid && matches),
    };
    if (valid && matches) return { kind: 'found', translation: translationOf(entry) };
    if (matches || (value === 0n && !near)) near = entry;
  }
  return { kind: 'absent', near };
}
