import type { Pa, Va } from '../../core/address.ts';
import type { WordSize } from '../../core/word.ts';
import type { CodeMap } from '../../sources/symbols/unwind/stack.ts';
import type { Unwound } from '../../sources/symbols/unwind/unwind.ts';
import type { Purpose } from '../stub/points.ts';
import type { StackMemory } from '../stub/stack-memory.ts';
import type { Replay } from './replay.ts';

export interface WatchedWord {
  readonly pa: Pa;
  readonly size: WordSize;
  readonly aliases: readonly Va[];
}

export interface TracedWrite {
  readonly target: Pa | string;
  readonly before: bigint;
  readonly after: bigint;
  /** Empty for a change that no watchpoint saw. */
  readonly trace: readonly Unwound[];
}

export interface Traced {
  readonly writes: readonly TracedWrite[];
  /** Of the words, as last seen before the end. */
  readonly values: readonly bigint[];
  /** As found a moment after the end, if QEMU was still there. */
  readonly finalValues: readonly bigint[] | undefined;
}

const PURPOSE: Purpose = { name: 'watchpoints on the entries', risk: 'writes will be missed' };
/** One store reaches no further, but for a cache line that is zeroed. */
const WIDEST_STORE = 64n;
const MOST_WRITES = 100_000;

const isSameTrace = (a: readonly Unwound[], b: readonly Unwound[]) =>
  a.length === b.length && a.every(({ ip }, index) => ip === b[index]?.ip);

/** Every write that changes one of the words. The hardware's own marks, `usageBits`, set off no watchpoint. */
export async function traceWrites(
  replay: Replay,
  words: readonly WatchedWord[],
  usageBits: bigint,
  symbols: CodeMap,
): Promise<Traced> {
  const { tracer } = replay;
  const points = words.flatMap(({ size, aliases }) =>
    aliases.map((va) => ({ va, length: BigInt(size), purpose: PURPOSE })),
  );
  const writes: TracedWrite[] = [];
  const note = (write: TracedWrite) => {
    // A fill a byte at a time is one write, even where it goes on to the next watched word.
    const index = writes.findLastIndex(
      ({ target }, at) => target === write.target && at >= writes.length - words.length,
    );
    const last = writes[index];
    if (last && last.after === write.before && isSameTrace(last.trace, write.trace))
      writes[index] = { ...last, after: write.after };
    else if (writes.push(write) > MOST_WRITES) writes.splice(0, MOST_WRITES / 2);
  };
  let values = await tracer.readPhysical(words);
  let lastStack: StackMemory | undefined;
  await tracer.insert(points);
  for (let hit = await replay.next(); hit; hit = await replay.next()) {
    const { watch } = hit;
    if (watch === undefined) continue;
    // A fill sets off thousands of hits, so each takes as few round trips as can be.
    const stack = tracer.stackMemory();
    const [general, found, , lifted] = await Promise.all([
      tracer.general(),
      tracer.readPhysical(words),
      stack.fetchLike(lastStack),
      tracer.stopsAfterStore ? undefined : tracer.stepOverWatch(hit, points),
    ]);
    const [now] = lifted ? await Promise.all([tracer.readPhysical(words), tracer.insert(lifted)]) : [found];
    let trace: Unwound[] | undefined;
    for (const [index, { pa, aliases }] of words.entries()) {
      const [last = 0n, first = 0n, after = 0n] = [values[index], found[index], now[index]];
      const isNear = aliases.some((va) => va - watch < WIDEST_STORE && watch - va < WIDEST_STORE);
      const before = tracer.stopsAfterStore && isNear ? last : first;
      if ((last ^ before) & ~usageBits) note({ target: pa, before: last, after: before, trace: [] });
      if (!((before ^ after) & (aliases.includes(watch) ? -1n : ~usageBits))) continue;
      trace ??= await tracer.traceStore(symbols, general, watch, stack);
      lastStack = stack;
      note({ target: pa, before, after, trace });
    }
    values = now;
  }
  const finalValues = tracer.stub.connection.failure
    ? undefined
    : await tracer.readPhysical(words).catch(() => undefined);
  return { writes, values, finalValues };
}

/** Every load of a register by the instructions at `sites`. */
export async function traceLoads(
  replay: Replay,
  register: string,
  sites: readonly Va[],
  symbols: CodeMap,
): Promise<TracedWrite[]> {
  const { tracer } = replay;
  const read = async () => (await tracer.stub.snapshot()).machine.registers.get(register);
  const loads: TracedWrite[] = [];
  await tracer.insert(sites.map((va) => ({ va, purpose: PURPOSE })));
  while (await replay.next()) {
    const [before, general] = await Promise.all([read(), tracer.general()]);
    // Before the step, since the new value may leave the stack unreadable.
    const trace = await tracer.backtrace(symbols, general);
    await tracer.step();
    if (loads.push({ target: register, before, after: await read(), trace }) > MOST_WRITES) loads.shift();
  }
  return loads;
}
