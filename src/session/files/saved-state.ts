// A session, written as the script that brings it back.

import { asIfEnabled, graphsOf } from '../../analysis/address-space.ts';
import { exploreWhole } from '../../analysis/stages/compose.ts';
import { nestingOf } from '../../analysis/stages/nesting.ts';
import type { TableGraph } from '../../analysis/table-graph.ts';
import type { ListedRange } from '../../arch/contract/paste.ts';
import { COMMON_OPTIONS, type Machine } from '../../arch/machine.ts';
import { mergeRanges, partsWithin, type Range, rangeOf } from '../../core/address.ts';
import { readLayers } from '../../core/backing.ts';
import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE, unlessMissing } from '../../core/memory-source.ts';
import { tableSize } from '../../core/table-format.ts';
import { TLB_COUNTERS } from '../../core/tlb.ts';
import type { Breakpoint } from '../../debugger/breakpoints.ts';
import type { Line } from '../../debugger/line.ts';
import { writeOperands } from '../../language/operands.ts';
import { type FileSource, filesOf, isFromFile } from '../../sources/files/image-file.ts';
import { SAVED_STATE_MARK } from '../../sources/files/replacing.ts';
import { MAX_SAVED_SIZE } from '../../sources/files/text.ts';
import { notice, type Task } from '../../task/output.ts';
import { withProgress } from '../../task/with-progress.ts';
import { rangeText } from '../../text/steps.ts';
import { reportedLines } from '../pastes/reported.ts';
import type { Session } from '../session.ts';
import { blockLines } from './memory-lines.ts';
import { fileOperands, realFolderOf } from './paths.ts';
import { replayLines, resumeLines } from './replay-lines.ts';

/** Raise it when a saved file would mean something else to an older release. Every older version must go on loading. */
export const FORMAT_VERSION = 2;

export type Saveable = Pick<Session, 'timeline' | 'breakpoints' | 'incident' | 'reading' | 'pastes'>;

export function* savedState(session: Saveable, path: string): Task<string> {
  const { timeline, breakpoints, incident } = session;
  const { machine } = timeline;
  const copied = yield* memoryToCopy(machine);
  const directory = realFolderOf(path);
  for (const { name, isIntact } of filesOf(machine.memory.backing.sources))
    if (!isIntact) yield notice(`the state refers to ${name}, which is no longer as it was opened`);
  const reported = reportedLines(session);
  const lines = timeline.rewound((setUp, since) => [
    `${SAVED_STATE_MARK}. Open it with: mmudbg FILE`,
    ...(incident?.story.map((line) => `# ${line}`) ?? []),
    `format ${FORMAT_VERSION}`,
    [
      'machine',
      machine.architecture.name,
      ...writeOperands(machine.options, [...COMMON_OPTIONS, ...machine.architecture.options]),
    ].join(' '),
    ...section('Memory', memoryLines(machine, copied, directory)),
    ...section('Registers', registerLines(machine)),
    ...section('Listed by another tool', session.pastes?.ranges.flatMap(listedLine) ?? []),
    ...section('TLB', tlbLines(machine)),
    ...section('The fault', reported),

    ...(setUp.length > 0 ? ['', 'replay', ...replayLines(setUp, directory)] : []),
    ...(timeline.program.length > 0 ? ['', 'program', ...timeline.program.flatMap(programLines)] : []),
    '',
    'resume',
    ...resumeLines(timeline, since, directory),
    ...section('Breakpoints', ['delete', ...breakpoints.all.map(breakpointCommand)]),
  ]);
  if (lines.reduce((size, line) => size + Buffer.byteLength(line) + 1, 0) > MAX_SAVED_SIZE)
    throw new InputError(
      'the state is too large to be saved: it would not open again',
      "for a guest, use the monitor's `dump-guest-memory FILE`",
    );
  return `${lines.join('\n')}\n`;
}

const section = (title: string, lines: readonly string[]) =>
  lines.length > 0 ? ['', `# ${title}`, ...lines] : [];

/** A live guest has no file to refer to, so the tables of all its CPUs are copied, and nothing else of it. What was pasted is copied whole. */
function* memoryToCopy(machine: Machine): Task<Range[]> {
  const { memory, registers, journal } = machine;
  if (memory.backing.sources.every(isFromFile)) return [];
  const graphs: TableGraph[] = [];
  const mark = journal.mark;
  try {
    for (let cpu = 0; cpu < registers.cpuCount; cpu++) {
      registers.select(cpu);
      graphs.push(...asIfEnabled(machine, () => graphsOf(machine, machine.mmu.tables.addressSpace())));
    }
  } finally {
    journal.undoTo(mark);
  }
  let ofGuest: readonly Range[] = [];
  try {
    for (const graph of graphs) yield* withProgress(machine, graph.explore());
    if (nestingOf(machine))
      ofGuest = (yield* withProgress(machine, exploreWhole(machine))).nested?.tables ?? [];
  } catch (error) {
    // The edits are worth keeping although the guest has gone.
    if (!(error instanceof InputError)) throw error;
    yield notice(`only the tables that had been read are saved: ${error.message}`);
  }
  const isRead = (table: Range) => unlessMissing(() => memory.require([table]) ?? true);
  const tables = graphs
    .flatMap((graph) => graph.tables.map(({ pa, level }) => rangeOf(pa, tableSize(level))))
    .filter(isRead);
  const pasted = memory.backing.sources.flatMap((source) =>
    source.isPartial && !isFromFile(source) ? source.ranges : [],
  );
  return mergeRanges([...tables, ...ofGuest, ...pasted, ...memory.editedRanges()]).flatMap((range) =>
    partsWithin(memory.backing.ranges, range),
  );
}

function memoryLines({ memory, fittedRam }: Machine, copied: readonly Range[], directory: string): string[] {
  const files = memory.backing.sources.filter(isFromFile);

  const images = files.map(({ file, at }) => `image ${fileOperands(file, at, directory)}`);
  const added = mergeRanges([...memory.backing.ram, ...copied]).filter(
    ({ start, end }) => start !== fittedRam.start || end !== fittedRam.end,
  );
  const changed = mergeRanges([...copied, ...memory.editedRanges()]).flatMap((range) =>
    partsWithin(memory.backing.ranges, range),
  );
  return [
    ...added.map((range) => `ram ${rangeText(range)}`),
    ...images,
    ...changed.flatMap((range) => pokeLines(memory, files, range)),
  ];
}

/** The words of `range` that differ from what the file's RAM and images will hold. */
function pokeLines(memory: PhysicalMemory, files: readonly FileSource[], { start, end }: Range): string[] {
  const lines: string[] = [];
  for (let pa = start; pa < end; pa += BigInt(BLOCK_SIZE)) {
    const length = Math.min(BLOCK_SIZE, Number(end - pa));
    const before = readLayers(files, pa, length) ?? new Uint8Array(length);
    lines.push(...blockLines({ pa, before, now: memory.readBytes(pa, length) }, memory.byteOrder));
  }
  return lines;
}

function registerLines({ registers }: Machine): string[] {
  const sets = (cpu: number) =>
    Object.entries(registers.allKnown(cpu)).map(
      ([name, value]) => `${registers.isAssumed(name, cpu) ? 'assume' : 'set'} ${name} ${hex(value)}`,
    );
  const unknown = registers.isPartial ? ['assume nothing'] : [];
  if (registers.cpuCount === 1) return [...unknown, ...sets(0)];
  return [
    ...unknown,
    ...Array.from({ length: registers.cpuCount }, (_, cpu) => [`cpu ${cpu}`, ...sets(cpu)]).flat(),
    `cpu ${registers.cpu}`,
  ];
}

function listedLine({ va, size, rights, pa, isOfWalk }: ListedRange): string[] {
  return rights && !isOfWalk
    ? [`listed ${rangeText(rangeOf(va, size))} ${rights}${pa === undefined ? '' : ` ${hex(pa)}`}`]
    : [];
}

function tlbLines({ mmu, architecture }: Machine): string[] {
  const { tlb } = mmu;
  const entries = tlb
    .used()
    .map(({ slot }) =>
      [
        'tlbload',
        ...writeOperands(mmu.storage.tlbOperands(slot), architecture.tlbOperands),
        `age=${tlb.age(slot)}`,
      ].join(' '),
    );
  return [...entries, ['counters', ...TLB_COUNTERS.map((name) => `${name}=${tlb.counter(name)}`)].join(' ')];
}

function breakpointCommand(breakpoint: Breakpoint): string {
  const range = breakpoint.range && rangeText(breakpoint.range);
  const words =
    breakpoint.kind === 'watch'
      ? ['watch', range, breakpoint.reads && 'access']
      : ['break', breakpoint.kind, range];
  return [...words, `number=${breakpoint.number}`].filter(Boolean).join(' ');
}

function programLines({ text, comment, notes, closing = [] }: Line): string[] {
  const commented = (note: string) => `# ${note}`;
  return [...notes.map(commented), comment ? `${text}  # ${comment}` : text, ...closing.map(commented)];
}
