// `who` for a recorded guest: what to watch in the replay, and what to make of the writes that it shows.

import { aliasesOf } from '../../../analysis/who/aliases.ts';
import { type Blame, blameAmong } from '../../../analysis/who/blame.ts';
import { loadSites } from '../../../analysis/who/load-sites.ts';
import { suspectsAround } from '../../../analysis/who/suspects.ts';
import type { Question } from '../../../analysis/why/question.ts';
import { onceFetched } from '../../../analysis/work.ts';
import { entryAt } from '../../../arch/radix/causes.ts';
import { type Pa, rangeOf } from '../../../core/address.ts';
import type { Culprit } from '../../../core/fault.ts';
import { counted, hex } from '../../../core/format.ts';
import type { LaunchedGuest } from '../../../guest/launch/launched-guest.ts';
import type { Recording } from '../../../guest/replay/recording.ts';
import { Divergence, Replay } from '../../../guest/replay/replay.ts';
import { type TracedWrite, traceLoads, traceWrites } from '../../../guest/replay/trace-writes.ts';
import { namedFrames } from '../../../session/backtrace.ts';
import { earlierPlacesIn } from '../../../session/places.ts';
import { replaying } from '../../../session/replaying.ts';
import type { Session } from '../../../session/session.ts';
import { type RecordFields, report, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import {
  historyLine,
  type NamedWrite,
  verdictOnWriter,
  writeFields,
  writerLines,
} from '../../../text/writes.ts';

const HISTORY_SHOWN = 6;
const EXECUTABLE = 1;

export function* fromReplay(
  session: Session,
  guest: LaunchedGuest,
  culprit: Culprit,
  question: Question | undefined,
): Task {
  const inquiry = new Inquiry(session, guest);
  try {
    yield* typeof culprit === 'string'
      ? inquiry.aboutRegister(culprit)
      : inquiry.aboutEntry(culprit, question);
  } catch (error) {
    if (!(error instanceof Divergence)) throw error;
    yield verdictOnWriter(
      'diverged',
      `the replay did not repeat the run, so nobody is blamed: ${error.message}`,
    );
  }
}

class Inquiry {
  constructor(
    private readonly session: Session,
    private readonly guest: LaunchedGuest,
  ) {}

  *aboutEntry(pa: Pa, question: Question | undefined): Task {
    const { machine, symbols } = this.session;
    const access = question && { kind: question.result.request.kind, va: question.result.va };
    const suspects = yield* this.asAsked(question, () => access && suspectsAround(machine, access, pa));
    const size = suspects?.entry.size ?? machine.mmu.display.encoding.format.entrySize;
    const others = suspects ? [suspects.parent?.pa, suspects.anchor, ...suspects.neighbours] : [];
    const addresses = [...new Set([pa, ...others.filter((each) => each !== undefined)])];
    const aliases = yield* withProgress(machine, aliasesOf(machine, addresses, this.session.symbols.offsets));
    const words = addresses.map((each, index) => ({ pa: each, size, aliases: aliases[index] ?? [] }));
    const usageBits = machine.mmu.tables.usageBits ?? 0n;
    const expected = (yield* this.asAsked(undefined, () => machine.memory.read(pa, size))) ?? 0n;
    const { writes, values, finalValues } = yield* this.replay((replay) =>
      traceWrites(replay, words, usageBits, symbols),
    );

    const isExpected = (value: bigint | undefined) =>
      value !== undefined && ((value ^ expected) & ~usageBits) === 0n;
    if (!isExpected(values[0]) && !isExpected(finalValues?.[0]))
      throw new Divergence(`its entry at ${hex(pa)} held ${hex(values[0] ?? 0n)}, and not ${hex(expected)}`);
    const unseen = isExpected(values[0])
      ? []
      : [{ target: pa, before: values[0] ?? 0n, after: expected, trace: [] }];
    const all = [...writes, ...unseen];
    const blame = suspects
      ? yield* this.asAsked(question, () => blameAmong(machine, suspects, all))
      : lastOf(all);
    yield* this.tell(suspects ? entryAt(suspects.entry) : `The entry at ${hex(pa)}`, blame);
  }

  *aboutRegister(name: string): Task {
    const { machine, symbols } = this.session;
    const { spec, field } = machine.register(name);
    const title = spec.name.toUpperCase();
    const code = symbols.files.flatMap(({ segments }) =>
      segments.filter(({ flags }) => flags & EXECUTABLE).map(({ pa, fileSize }) => rangeOf(pa, fileSize)),
    );
    const sites = yield* this.asAsked(undefined, () => loadSites(machine, spec.name, code));
    if (sites.length === 0)
      return yield* [verdictOnWriter('unknown', `no instruction that loads ${title} was found`)];
    const aliases = yield* withProgress(machine, aliasesOf(machine, sites, this.session.symbols.offsets));
    const loads = yield* this.replay((replay) =>
      traceLoads(replay, spec.name, [...new Set(aliases.flat())], symbols),
    );
    const last = loads.at(-1);
    if (!last) return yield* [verdictOnWriter('never-written', `${title} was never loaded`)];
    const bits = field?.mask ?? -1n;
    if ((last.after ^ machine.registers.get(spec.name)) & bits)
      throw new Divergence(
        `the last load of ${title} that it saw, ${hex(last.after)}, is not what the register held`,
      );
    const changes = loads.filter(({ before, after }) => before !== after);
    const guilty = changes.findLast(({ before, after }) => (before ^ after) & bits) ?? changes.at(-1) ?? last;
    yield* this.show(`${title} was loaded with ${hex(guilty.after)}`, guilty, { role: 'guilty' });
  }

  private *tell(name: string, blame: Blame<TracedWrite>): Task {
    if (blame.outcome === 'never-written') {
      yield verdictOnWriter('never-written', `${name} was never written`);
      if (blame.link) yield* this.show('Its table was put in place', blame.link, { role: 'table' });
      for (const write of blame.neighbours)
        yield* this.show(`Its neighbour at ${hex(write.target as Pa)} was written`, write, {
          role: 'neighbour',
        });
      return;
    }
    const { guilty, history, outcome } = blame;
    const lead =
      outcome === 'spoiled' ? `${name} allowed the access until it was changed` : `${name} was written`;
    if (guilty.trace.length === 0)
      return yield* [
        verdictOnWriter('unseen', `${lead} through an alias that was not watched, or by a device`),
      ];
    const first = Math.max(0, Math.min(history.indexOf(guilty) - 1, history.length - HISTORY_SHOWN));
    const shown: NamedWrite[] = [];
    for (const write of history.slice(first, first + HISTORY_SHOWN)) shown.push(yield* this.named(write));
    yield* this.show(lead, guilty, { role: 'guilty', history: shown.map(writeFields) });
    const mark = (index: number) => (history[first + index] === guilty ? '▸' : ' ');
    const more = history.length - first - shown.length;
    const lines = [
      "Its history, without the CPU's own accessed and dirty marks (▸ is the write above):",
      ...shown.map((write, index) => ` ${mark(index)}${historyLine(write)}`),
      ...(more > 0 ? [`  and ${counted(more, 'later one')}`] : []),
    ];
    if (history.length > 1) yield report(undefined, () => lines);
  }

  private *show(lead: string, write: TracedWrite, extras: RecordFields): Task {
    const withNames = yield* this.named(write);
    yield report({ type: 'writer', ...writeFields(withNames), ...extras }, () =>
      writerLines(lead, withNames, this.session.symbols),
    );
  }

  private *named(write: TracedWrite): Task<NamedWrite> {
    return { ...write, frames: yield* namedFrames(this.session, write.trace, earlierPlacesIn) };
  }

  private replay<Result>(work: (replay: Replay) => Promise<Result>): Task<Result> {
    const { recording, connection, latest } = this.guest;
    return replaying((errand) =>
      Replay.during(recording as Recording, connection, latest?.fault, errand, work),
    );
  }

  private asAsked<Result>(question: Question | undefined, look: () => Result): Task<Result> {
    const { machine } = this.session;
    const attempt = () =>
      machine.journal.tryOut(() => {
        machine.registers.setAll(question?.registers ?? {});
        return look();
      });
    return withProgress(machine, onceFetched(attempt));
  }
}

/** With no access to judge by, the last write is the one. */
function lastOf(writes: readonly TracedWrite[]): Blame<TracedWrite> {
  const guilty = writes.at(-1);
  return guilty
    ? { outcome: 'written', guilty, history: writes }
    : { outcome: 'never-written', link: undefined, neighbours: [] };
}
