import { TraceReplay } from '../../analysis/trace/replay.ts';
import type { Mmu } from '../../arch/contract/mmu.ts';
import { counted, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { Command } from '../../session/command.ts';
import { expandPath } from '../../session/files/paths.ts';
import { openBytes } from '../../sources/files/bytes.ts';
import { TraceFile } from '../../sources/traces/trace-file.ts';
import { TraceLines } from '../../sources/traces/trace-lines.ts';
import { percent } from '../../task/in-stages.ts';
import { notice, progress, type Report, report, type Task, wait } from '../../task/output.ts';
import { missCurve, rateText } from '../../text/miss-curve.ts';

function* replayFile(path: string, name: string, replay: TraceReplay): Task {
  const bytes = openBytes(path, name);
  const [file, lines] = [new TraceFile(bytes, name), new TraceLines(name, replay)];
  const pieces = file.pieces();
  try {
    for (let next = yield* wait(pieces.next()); !next.done; next = yield* wait(pieces.next())) {
      lines.feed(next.value);
      yield progress(
        () => `${name}: ${percent(file.share)}, ${counted(replay.accesses, 'access', 'accesses')}`,
      );
    }
  } finally {
    // An interruption may come in the middle of a read, which has to end first.
    void pieces.return().then(() => bytes.close());
  }
  if (file.isTruncated) return yield notice(`${name} is truncated, and was read as far as it goes`);
  try {
    lines.finish();
  } catch (error) {
    if (!(error instanceof InputError) || replay.accesses === 0) throw error;
    yield notice(`left out line ${error.location?.line} of ${name}, its last, which is cut short`);
  }
}

function resultOf({ accesses, misses, curve }: TraceReplay, { tlb, pageSize }: Mmu): Report {
  const { size, ways, policy } = tlb.geometry;
  const hits = accesses - misses;
  const sets = ways === size ? 'fully associative' : `${ways}-way`;
  return report(
    { type: 'trace', accesses, hits, misses, entries: size, ways, policy, pageSize, curve },
    () => [
      `${counted(accesses, 'access', 'accesses')}: ${counted(hits, 'hit')}, ${counted(misses, 'miss', 'misses')} (${rateText(misses / accesses)})`,
      `TLB: ${counted(size, 'entry', 'entries')}, ${sets}, ${policy}, pages of ${longSize(pageSize)}`,
      '',
      ...missCurve(curve, size),
    ],
  );
}

export const trace: Command = {
  name: 'trace',
  usage: 'FILE',
  summary: "replay a trace of addresses through a TLB like the machine's, and plot its miss rate",
  details: [
    "FILE is from `valgrind --tool=lackey --trace-mem=yes --log-file=FILE`, or in Dinero's din format, and may be gzipped.",
    'Every page is taken as mapped, and the machine is left as it is. `machine` sets tlb=, ways= and policy=.',
  ],
  effect: 'control',
  takesFile: true,
  parse(args, { directory }) {
    const { text: name } = args.path('', 0);
    return function* ({ machine: { mmu } }) {
      const replay = new TraceReplay(mmu);
      yield* replayFile(expandPath(name, directory), name, replay);
      if (replay.accesses === 0)
        throw new InputError(`${name} holds no accesses`, 'lackey lists them only with --trace-mem=yes');
      yield resultOf(replay, mmu);
    };
  },
};
