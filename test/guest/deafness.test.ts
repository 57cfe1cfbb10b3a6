import { expect, onTestFinished, test, vi } from 'vitest';
import { FaultHistory } from '../../src/guest/faults/history.ts';
import { Deafness } from '../../src/guest/replay/deafness.ts';

const storeTo = (va) => ({ event: 'fault', cpu: 0, ip: 0x1000n, code: 2n, access: { kind: 'write', va } });

/** The signals that a deaf QEMU gets, once it has logged faults at these addresses. */
async function signalsAfter(addresses) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [history, signals] = [new FaultHistory(1), []];
  const qemu = { kill: (signal) => signals.push(signal) };
  const deafness = new Deafness({ untilFlushed: async () => {} }, qemu, async () => true);
  for (const va of addresses) {
    history.noteFault(storeTo(va));
    if (history.suspect) deafness.noteAsked(history.suspect);
  }
  await vi.runAllTimersAsync();
  return signals;
}

test('a deaf QEMU that repeats one fault is judged, and ended', async () => {
  expect(await signalsAfter(Array(100).fill(0x5000n))).toEqual(['SIGSTOP', 'SIGKILL']);
});

test('one that faults on page after page is left to run', async () => {
  expect(await signalsAfter(Array.from({ length: 100 }, (_, page) => BigInt(page) << 12n))).toEqual([]);
});
