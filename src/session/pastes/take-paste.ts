// Puts what a paste holds into the session, adding to what earlier ones told.

import { missingEntryOf } from '../../analysis/path.ts';
import type { PastedBytes } from '../../arch/contract/paste.ts';
import { DEFAULT_ARCHITECTURE } from '../../arch/index.ts';
import { Machine } from '../../arch/machine.ts';
import { contains, mergeRanges, rangeOf } from '../../core/address.ts';
import { counted, hex, listed, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { ImageFile } from '../../sources/files/image-file.ts';
import { pastedMemory } from '../../sources/pastes/pasted-memory.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { notice, type Task } from '../../task/output.ts';
import { runText } from '../execute.ts';
import { copyOf, machineFor } from '../files/machine-for-image.ts';
import { takeUpReading } from '../incident.ts';
import { untrusted } from '../provenance.ts';
import type { Session } from '../session.ts';
import { Pastes } from './pastes.ts';
import { placeWalk } from './walks.ts';

export interface Origin {
  /** For messages. */
  readonly name: string;
  readonly file?: ImageFile;
  /** Makes what follows one step of the history, where the machine is kept. */
  beginEdit?(): void;
}

const DOUBTFUL =
  'rows of memory that came without their command, and may be virtual; paste them with the `xp` line above';

/** Another machine, another fault, or a lesson that is open, is nothing to add to. */
function startsAfresh(
  { machine, pastes }: Session,
  { machine: own, trap, cpus }: Paste,
  { beginEdit }: Origin,
): boolean {
  const { registers, memory } = machine;
  if (!pastes) return !beginEdit && !registers.isPartial && !memory.backing.sources.length;
  if (own && own.architecture !== machine.architecture) return pastes.told.kit !== undefined;
  const addresses = machine.architecture.traps?.faultAddresses ?? [];
  const differs = (name: string) => (cpus?.[0]?.[name] ?? registers.known(name)) !== registers.known(name);
  return (
    machine.hasPartialMemory &&
    trap !== undefined &&
    pastes.told.trap !== undefined &&
    addresses.some(differs)
  );
}

/** An empty machine of the paste's own shape is kept, since it was made for the sake of its TLB. */
function isMadeFor({ architecture, memory, options }: Machine, paste: Paste): boolean {
  const wanted = Object.entries(paste.machine?.kit.complete(paste, {}).options ?? {});
  return (
    architecture === paste.machine?.architecture &&
    memory.occupiedRanges().length === 0 &&
    wanted.every(([name, value]) => (options.values.get(name) ?? value) === value)
  );
}

function addBytes(machine: Machine, pieces: readonly PastedBytes[], file?: ImageFile): void {
  const source = pastedMemory(pieces);
  const last = source.ranges.at(-1);
  if (!last) return;
  machine.checkPa(last.end - 1n);
  machine.memory.addSource(file ? Object.assign(source, { file, at: undefined }) : source);
}

/** For `image`, and so for a saved state, which sets the registers itself. */
export function takeMemoryOnly(
  { machine }: Session,
  { memory = [] }: Paste,
  { file, beginEdit }: Origin,
): void {
  beginEdit?.();
  addBytes(machine, memory, file);
}

export function* takePaste(session: Session, paste: Paste, origin: Origin): Task {
  if (session.guest && !origin.beginEdit)
    throw new InputError('a paste cannot be added to a live guest', 'open it in another mmudbg');
  const isFresh = paste.isSelfContained
    ? !isMadeFor(session.machine, paste)
    : startsAfresh(session, paste, origin);
  const base = isFresh ? new Machine(DEFAULT_ARCHITECTURE) : session.machine;
  const earlier = (isFresh ? undefined : session.pastes) ?? new Pastes();
  const isAnswer = earlier === session.pastes;
  const wanted = isAnswer && session.incident?.access && missingEntryOf(base, session.incident.access.va)?.pa;

  const isSame = paste.machine?.architecture === base.architecture;
  const kept = paste.trap ? [] : (earlier.told.atTrap ?? []);
  const cpus = paste.cpus?.map((cpu) =>
    Object.fromEntries(Object.entries(cpu).filter(([name]) => !kept.includes(name))),
  );
  const state = paste.machine && {
    ...paste.machine.kit.complete(
      { ...paste, ...(cpus && { cpus }) },
      isSame && base.registers.isPartial ? base.registers.allGiven() : {},
    ),
    architecture: paste.machine.architecture,
  };
  const fresh =
    machineFor(base, { state }) ?? (isAnswer || !origin.beginEdit ? copyOf(base, state?.options) : undefined);
  if (fresh) session.replaceMachine(fresh);
  else origin.beginEdit?.();
  const { machine } = session;
  if (state) machine.adopt(state);
  if (state) machine.mmu.tlb.drop();

  // A row at the very entry that `why` asked for is the answer to that.
  const answers = paste.doubtful.filter(
    ({ pa, bytes }) => typeof wanted === 'bigint' && contains(rangeOf(pa, bytes.length), wanted),
  );
  addBytes(machine, paste.memory ?? [], origin.file);
  const walks = [...(earlier.told.walks ?? []), ...(paste.walks ?? [])];
  const placed = walks.map((walk) => placeWalk(machine, walk));
  const isNews = (_: unknown, index: number) => index >= walks.length - (paste.walks?.length ?? 0);
  const words = placed.flatMap(
    (each, index) =>
      each?.words.filter(({ pa }) => isNews(each, index) || !machine.memory.holds(pa, 1)) ?? [],
  );
  addBytes(machine, [...answers, ...words]);
  const lists = paste.ranges?.length ? paste.ranges : earlier.ranges.filter(({ isOfWalk }) => !isOfWalk);
  const pastes = earlier.with({
    ...(paste.machine && { kit: paste.machine.kit }),
    ...(paste.trap && { trap: paste.trap, atTrap: Object.keys(paste.cpus?.[0] ?? {}) }),
    tool: paste.tool ?? earlier.told.tool,
    walks,
    ranges: [...lists, ...placed.flatMap((each) => each?.range ?? [])],
  });
  session.recordPastes(pastes);
  const incident = machine.registers.isPartial ? pastes.incidentOn(machine) : undefined;
  if (state || isAnswer) takeUpReading(session, incident, paste.general);
  if (paste.program?.length)
    yield* runText(session, ['program', ...paste.program].join('\n'), untrusted(origin.name));

  const ignored = [
    ...(answers.length < paste.doubtful.length ? [DOUBTFUL] : []),
    ...(placed.some((each, index) => !each && isNews(each, index))
      ? ['a line of entries that does not fit this kind of tables']
      : []),
    ...(paste.ignored ?? []),
  ];
  yield notice(summaryOf(paste, origin.name, [...(paste.memory ?? []), ...answers, ...words]));
  yield* [...(paste.assumptions ?? []), ...(state?.assumptions ?? [])].map(notice);
  if (ignored.length > 0) yield notice(`ignored ${ignored.join('; ')}`);
}

function summaryOf(
  { formats, cpus = [], ranges = [], program = [] }: Paste,
  name: string,
  memory: readonly PastedBytes[],
): string {
  const names = Object.keys(cpus[0] ?? {})
    .filter((each) => !each.includes('.'))
    .sort();
  const registers = `the ${names.length > 1 ? 'registers' : 'register'} ${listed(names)}`;
  const held = mergeRanges(memory.map(({ pa, bytes, length }) => rangeOf(pa, length ?? bytes.length)));
  const size = held.reduce((sum, { start, end }) => sum + end - start, 0n);
  const parts = [
    ...(names.length > 0 ? [`${registers}${cpus.length > 1 ? ` of ${cpus.length} CPUs` : ''}`] : []),
    ...(held[0] ? [`${longSize(size)} of physical memory from ${hex(held[0].start)} on`] : []),
    ...(ranges.length > 0 ? [`a list of ${counted(ranges.length, 'range')}, which is not the tables`] : []),
    ...(program.length > 0 ? [`a program of ${counted(program.length, 'access', 'accesses')}`] : []),
  ];
  return `read ${name} as ${listed(formats)}. It gives ${parts.length > 0 ? parts.join(', and ') : 'nothing that can be used'}`;
}
