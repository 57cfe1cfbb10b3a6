// Turns the user's `watch`es into watchpoints for a live guest, and tells of what they catch.
import { aliasesOf } from '../analysis/who/aliases.ts';
import { onceFetched } from '../analysis/work.ts';
import { alignDown, type Range } from '../core/address.ts';
import { hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { WordSize } from '../core/word.ts';
import type { Breakpoint } from '../debugger/breakpoints.ts';
import type { Guest } from '../guest/guest.ts';
import { type WatchedSpan, type WatchedWrite, WriteWatch } from '../guest/write-watch.ts';
import { notice, report, type Task } from '../task/output.ts';
import { withProgress } from '../task/with-progress.ts';
import { writeFields, writerLines } from '../text/writes.ts';
import { namedFrames } from './backtrace.ts';
import type { Session } from './session.ts';

const PAGE = 0x1000n;
/** Every watched word is read at every stop. */
const MOST_BYTES = 0x10000n;

const LATER_ALIASES =
  'a watch covers the aliases that exist as the guest is resumed; a write through a later one, or by a device, is missed';
const SEVERAL_CPUS =
  'with several CPUs, QEMU can lose a write that coincides with another; with one CPU it loses none';
const ONLY_WRITES = 'a live guest stops at writes only, even for `watch … access`';

/** The limits are told once for each watch, not at every `guest continue`. */
const explained = new WeakSet<Breakpoint>();

export function* watchFor({ breakpoints, symbols }: Session, guest: Guest): Task<WriteWatch | undefined> {
  const watches = breakpoints.all.filter((each) => each.kind === 'watch');
  if (watches.length === 0) return undefined;
  // The session's machine may be that of an earlier fault.
  const { machine } = guest.snapshot;
  const size = machine.mmu.display.encoding.format.entrySize;
  const spans: Omit<WatchedSpan, 'aliases'>[] = [];
  for (const { number, range } of watches) {
    if (range.end - range.start > MOST_BYTES)
      throw new InputError(
        `watch ${number} is too wide for a live guest`,
        `\`delete ${number}\`, and watch at most ${hex(MOST_BYTES)} bytes`,
      );
    for (const span of spansOf(range, size)) {
      // Reading a device's register could change it.
      const value = yield* withProgress(
        machine,
        onceFetched(() => machine.memory.read(span.pa, size)),
      );
      if (value === undefined)
        yield notice(`${hex(span.pa)} is not in the guest's RAM, so it is not watched`);
      else spans.push({ ...span, breakpoint: number });
    }
  }

  const starts = spans.map(({ pa }) => pa);
  const aliases = yield* withProgress(machine, aliasesOf(machine, starts, symbols.offsets));

  const fresh = watches.filter((each) => !explained.has(each));
  for (const each of fresh) explained.add(each);
  if (fresh.length > 0) yield notice(LATER_ALIASES);
  if (fresh.length > 0 && machine.registers.cpuCount > 1) yield notice(SEVERAL_CPUS);
  if (fresh.some(({ reads }) => reads)) yield notice(ONLY_WRITES);
  return new WriteWatch(
    spans.map((span, index) => ({ ...span, aliases: aliases[index] ?? [] })),
    symbols,
  );
}

/** Whole words, a page at a time. */
function* spansOf(range: Range, size: WordSize) {
  const step = BigInt(size);
  const end = alignDown(range.end + step - 1n, step);
  for (let pa = alignDown(range.start, step); pa < end; ) {
    const pageEnd = alignDown(pa, PAGE) + PAGE;
    const next = pageEnd < end ? pageEnd : end;
    yield { pa, size, count: Number((next - pa) / step) };
    pa = next;
  }
}

export function* reportWrites(session: Session, writes: readonly WatchedWrite[]): Task {
  for (const { pa, before, after, trace } of writes) {
    const write = { target: pa, before, after, frames: yield* namedFrames(session, trace) };
    const change =
      before === after ? `with the ${hex(after)} that it held` : `from ${hex(before)} to ${hex(after)}`;
    yield report({ type: 'writer', ...writeFields(write) }, () =>
      writerLines(
        `${hex(pa)} was ${before === after ? 'written' : 'changed'} ${change}`,
        write,
        session.symbols,
      ),
    );
  }
}
