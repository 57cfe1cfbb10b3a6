import { toJson } from '../../src/cli/json.ts';
import { COMMANDS } from '../../src/commands/table.ts';
import { InputError } from '../../src/core/input-error.ts';
import { runText } from '../../src/session/execute.ts';
import { typed } from '../../src/session/provenance.ts';
import { Session } from '../../src/session/session.ts';
import { drive } from '../../src/task/drive.ts';

/** A session in this process, which answers as `--json` would. */
export class Debugger {
  session = new Session(COMMANDS);
  /** Of the last command. */
  notices = [];
  text = '';

  async perform(task) {
    const [records, lines] = [[], []];
    this.notices = [];
    await drive(task, {
      report(report) {
        if (report.record) records.push(JSON.parse(toJson(report.record)));
        lines.push(...report.text());
      },
      notice: ({ text }) => this.notices.push(text),
      progress() {},
    });
    this.text = lines.join('\n');
    return records;
  }

  run(...lines) {
    return this.perform(runText(this.session, lines.flat().join('\n'), typed('test')));
  }

  async last(...lines) {
    return (await this.run(...lines)).at(-1);
  }

  async value(command) {
    return (await this.last(command)).value;
  }

  /** The error that the lines end in. */
  async error(...lines) {
    const outcome = await this.run(...lines).catch((error) => error);
    if (outcome instanceof Error) return outcome;
    throw new Error(`no error from: ${lines.flat().join('; ')}`);
  }
}

export async function debugging(...lines) {
  const machine = new Debugger();
  await machine.run(...lines);
  return machine;
}

export const run = (...lines) => new Debugger().run(...lines);
export const last = (...lines) => new Debugger().last(...lines);
export const ofType = (records, type) => records.filter((record) => record.type === type);
export const hex = (value) => `0x${value.toString(16)}`;

/** The tables that the 32-bit lessons use. */
export const X86_TABLES = [
  'entry 0x12345000 0 0x12344000 P W',
  'entry 0x12345000 1023 0x12345000 P W',
  'entry 0x12344000 0 0x34567000 P W',
  'entry 0x12344000 512 0x72445000 P W',
  'set cr3 0x12345000',
  'set cr0 0x80010011',
];

/** 4-level paging whose first page table, at 0x4000, is empty. */
export const LONG_MODE = [
  'set cr4 0x20',
  'set efer 0xd00',
  'entry 0x1000 0 0x2000 P W U',
  'entry 0x2000 0 0x3000 P W U',
  'entry 0x3000 0 0x4000 P W U',
  'set cr3 0x1000',
  'set cr0 0x80010011',
];

/** Everything that a step may change, in a form that can be compared. */
export function stateOf({ session: { machine, timeline } }) {
  const { memory, registers, mmu } = machine;
  const { tlb } = mmu;
  const blocks = memory
    .editedRanges()
    .map(({ start }) => [hex(start), Buffer.from(memory.readBytes(start, 4096))]);
  return {
    memory: blocks
      .filter(([, bytes]) => bytes.some(Boolean))
      .map(([start, bytes]) => `${start}:${bytes.toString('base64')}`),
    ranges: [...memory.backing.ranges],
    cpu: registers.cpu,
    registers: Array.from({ length: registers.cpuCount }, (_, cpu) => registers.allKnown(cpu)),
    tlb: tlb.used().map(({ slot, entry }) => ({
      ...entry,
      slot,
      age: tlb.age(slot),
      sources: entry.sources.map(({ pa, size, value }) => ({ pa, size, value })),
    })),
    counters: ['hits', 'misses', 'evictions', 'clock', 'draws'].map((name) => tlb.counter(name)),
    underWay: timeline.current && { ...timeline.current.request, taken: timeline.taken },
  };
}

/** For `catch`: anything but a message for the user fails the test, with its own stack. */
export function expectRefusal(error) {
  if (!(error instanceof InputError)) throw error;
}
