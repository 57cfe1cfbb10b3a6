import { expect, test } from 'vitest';
import { debugging, X86_TABLES } from '../support/session.ts';

/** Runs a sweep as the interface does, without a record for each access. Returns its stop and the access that it stopped in. */
async function hurry(machine, sweep) {
  machine.session.stopReportingAccesses();
  const stop = await machine.last(sweep);
  return { reason: stop?.reason, va: (await machine.last('why')).va };
}

test('a long sweep stops at a stale hit in the middle of a page', async () => {
  const machine = await debugging(X86_TABLES, 'read 0', 'entry 0x12344000 0 0x9000 P W');
  await machine.run('break stale 0x123..0x124');
  expect(await hurry(machine, 'sweep 0 0x2000 1')).toEqual({ reason: 'stale', va: '0x123' });
});

test('a long sweep stops at a self-map access in the middle of a page', async () => {
  const machine = await debugging(X86_TABLES, 'break selfmap 0xffc00123..0xffc00124');
  expect(await hurry(machine, 'sweep 0xffc00000 0xffc02000 1')).toEqual({
    reason: 'selfmap',
    va: '0xffc00123',
  });
});

test('a long sweep stops where it reads watched memory', async () => {
  const machine = await debugging(X86_TABLES, 'watch 0x34567123..0x34567124 access');
  expect(await hurry(machine, 'sweep 0 0x2000 1')).toEqual({ reason: 'watch', va: '0x123' });
});

test('a long sweep does not take the first access of a page for one more hit on the page before', async () => {
  const machine = await debugging(X86_TABLES, 'break miss 0x1000..0x1001');
  expect(await hurry(machine, 'sweep 0 0x2000 1')).toEqual({ reason: 'miss', va: '0x1000' });
});
