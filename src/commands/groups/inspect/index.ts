import { counted, hex } from '../../../core/format.ts';
import { registerNotes } from '../../../core/registers.ts';
import { rightsText } from '../../../core/rights.ts';
import { staleText } from '../../../core/tlb-steps.ts';
import type { Translation } from '../../../core/translation.ts';
import type { ActionCommand, Command, CommandGroup } from '../../../session/command.ts';
import { prose, report } from '../../../task/output.ts';
import { columns } from '../../../text/columns.ts';
import { registerRecord } from '../machine.ts';
import { decode } from './decode.ts';
import { expect } from './expect.ts';
import { pmp } from './pmp.ts';

export const regs: ActionCommand = {
  name: 'regs',
  usage: '',
  summary: 'the registers that matter in this mode or have been set, with their bits by name',
  effect: 'look',
  parse:
    () =>
    ({ machine }) => {
      const { registers } = machine;
      const records = machine.notableRegisters().map((name) => registerRecord(machine, name));
      const lines = columns(
        records.map(({ name, value, assumed }) => {
          if (value === null) return [name, 'unknown', ''];
          const notes = registerNotes(registers.find(name), value);
          return [name, hex(value), [...(assumed ? ['(assumed)'] : []), ...notes].join(' ')];
        }),
      );
      return records.map((record, index) => report(record, () => lines.slice(index, index + 1)));
    },
};

const tlb: Command = {
  name: 'tlb',
  usage: '',
  summary: "the TLB's entries, with the stale ones marked",
  effect: 'look',
  parse:
    () =>
    ({ machine: { mmu } }) => {
      const view = mmu.display.tlbView();
      const rows = view.rows.flatMap((row) => {
        const entry = mmu.tlb.entries[row.slot];
        return entry ? { ...row, entry, stale: mmu.tables.staleness(row.slot) } : [];
      });
      if (rows.length === 0) return [prose('the TLB is empty')];
      const [heading = '', ...lines] = columns([
        ['slot', ...view.columns],
        ...rows.map(({ slot, cells, stale }) => [String(slot), ...cells, stale ? staleText(stale) : '']),
      ]);
      const reports = rows.map(({ slot, entry, stale }, index) => {
        const { va, size, asid, global } = entry;
        const page = 'pa' in entry ? (entry as Translation) : undefined;
        const record = {
          type: 'tlb-entry',
          slot,
          va,
          pa: page?.pa,
          size,
          rights: page && rightsText(page.rights),
          asid,
          global,
          stale: stale !== undefined,
        };
        return report(record, () => lines.slice(index, index + 1));
      });
      return [prose(heading), ...reports];
    },
};

const stats: Command = {
  name: 'stats',
  usage: '',
  summary: "the TLB's hits, misses and evictions",
  effect: 'look',
  parse:
    () =>
    ({ machine: { mmu } }) => {
      const [hits, misses, evictions] = [
        mmu.tlb.counter('hits'),
        mmu.tlb.counter('misses'),
        mmu.tlb.counter('evictions'),
      ];
      const { size, ways, policy } = mmu.tlb.geometry;
      const used = mmu.tlb.used().length;
      const rate = hits + misses > 0 ? `, ${((100 * hits) / (hits + misses)).toFixed(1)}% hits` : '';
      return [
        report({ type: 'stats', hits, misses, evictions, used, entries: size, ways, policy }, () => [
          `${counted(hits, 'hit')}, ${counted(misses, 'miss', 'misses')}, ${counted(evictions, 'eviction')}${rate}; ${used} of ${size} slots in use`,
        ]),
      ];
    },
};

const echo: Command = {
  name: 'echo',
  usage: 'TEXT',
  summary: 'print the text',
  effect: 'look',
  parse(args) {
    const text = args.restOfLine();
    return () => [report({ type: 'echo', text }, () => [text])];
  },
};

export const INSPECT_COMMANDS: CommandGroup = {
  title: 'Looking',
  commands: [regs, tlb, stats, pmp, decode, expect, echo],
};
