// What a student is told of the machine. None of it is a step's result.
import type { Machine } from '../../arch/machine.ts';
import type { Va } from '../../core/address.ts';
import { counted, longSize, padHex, shortSize } from '../../core/format.ts';
import { columns } from '../../text/columns.ts';

const MOST_TLB_ROWS = 5;

export function layoutGiven({ mmu }: Machine, va: Va): string[] {
  const parts = mmu.display.split(va).map(({ name, width }) => `${name} (${counted(width, 'bit')})`);
  return parts.length > 0 ? [`An address ends in: ${parts.join(', ')}.`] : [];
}

export function registersGiven(machine: Machine): string {
  const { mmu, registers } = machine;
  const values = mmu.display.shownRegisters.flatMap((name) => {
    const value = registers.known(name);
    return value ? `${name}=${padHex(value, 1)}` : [];
  });
  return `The CPU is in ${mmu.user ? 'user' : 'kernel'} mode (${mmu.display.mode}). ${values.join(' ')}`.trimEnd();
}

export function tlbGiven({ mmu }: Machine): string[] {
  const used = mmu.tlb.used();
  if (used.length === 0) return ['The TLB is empty.'];
  const view = mmu.display.tlbView();
  const rows = view.rows.filter(({ slot }) => used.some((each) => each.slot === slot));
  if (rows.length <= MOST_TLB_ROWS) {
    const cells = rows.map(({ cells, active }) => [...cells, active ? '' : '(another address space)']);
    return ['The TLB holds:', ...columns([view.columns, ...cells]).map((line) => `  ${line}`)];
  }
  const pages = used
    .filter(({ slot }) => rows.some((row) => row.slot === slot && row.active))
    .map(({ entry: { va, size } }) => padHex(va) + (size === mmu.pageSize ? '' : `(${shortSize(size)})`));
  return [`For this address space the TLB holds the pages at: ${pages.join(' ') || 'none'}`];
}

/** Where an entry keeps its frame number: the lowest bit of it. */
export function frameShift({ mmu }: Machine): number | undefined {
  const one = mmu.display.encoding.frameBits(mmu.pageSize, 0n);
  return one ? one.toString(2).length - 1 : undefined;
}

export function entryGiven(machine: Machine): string[] {
  const { pageSize, display } = machine.mmu;
  const shift = frameShift(machine);
  const flags = display.encoding.fields
    .filter(({ high, low, isAddress }) => high === low && !isAddress)
    .map(({ name, low }) => `${name}:${low}`);
  return [
    ...(shift === undefined
      ? []
      : [`An entry's frame number starts at bit ${shift}, and a frame has ${longSize(pageSize)}.`]),
    ...(flags.length > 0 ? [`Its flags, by bit: ${flags.join(' ')}`] : []),
  ];
}
