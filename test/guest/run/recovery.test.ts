import { describe, expect, test } from 'vitest';
import { startMmudbg } from '../../support/files.ts';
import { describeGuests, until } from '../../support/qemu.ts';
import { ofType } from '../../support/session.ts';
import { commandFor, SERIAL } from './kernels.ts';
import { runUntil } from './running.ts';

const HEAPS = { riscv64: 0xc0000000, x86: 0x200000 };

for (const target of ['riscv64', 'x86']) {
  const run = (variants, lines, options) =>
    runUntil([...commandFor(target, ...variants), ...SERIAL], lines, options);
  const heap = (page) => `0x${(HEAPS[target] + 4096 * page).toString(16)}`;

  describeGuests(target, `recovering on ${target}`, () => {
    describe.each([[[]], [['--no-record']]])('with %j', (options) => {
      test('demand paging and a probe are listed, and `why` takes the fault after them', async () => {
        const { status, records } = await run(['DEMAND', 'PROBE', 'CRASH'], ['faults', 'why'], options);
        expect(ofType(records, 'guest-fault')).toMatchObject([
          ...Array.from({ length: 8 }, (_, page) => ({
            number: page + 1,
            cpu: 0,
            va: heap(page),
            kind: 'write',
            recovered: true,
          })),
          { va: '0x8', kind: 'read', recovered: true },
          { va: '0x10', kind: 'write', mode: 'kernel', recovered: false },
        ]);
        expect(records.at(-1)).toMatchObject({ type: 'explanation', va: '0x10', verdict: 'access' });
        expect(status).toBe(1);
      });

      test.each(['DEMAND', 'AGAIN', 'PROBE'])("%s is no crash, and the status is QEMU's", async (variant) => {
        const { status, records } = await run([variant, 'EXIT'], [], options);
        expect({ status, records }).toMatchObject({ status: 7, records: [{ type: 'stop', reason: 'exit' }] });
      });

      test('a handler that ends QEMU is a crash, and is explained', async () => {
        const { status, records } = await run(['CRASH', 'QUITS'], ['why'], options);
        expect(records).toMatchObject([{ reason: 'exit' }, { va: '0x10', verdict: 'access' }]);
        expect(status).toBe(1);
      });

      test('a handler that reboots is a crash, and no trap loop', async () => {
        const { status, records } = await run(['CRASH', 'PANICS'], ['why'], options);
        expect(records).toMatchObject([{ reason: 'reset' }, { va: '0x10', verdict: 'access' }]);
        expect(status).toBe(1);
      });

      test('a reboot after a recovery is no crash', async () => {
        const command = [...commandFor(target, 'PROBE', 'REBOOT'), ...SERIAL];
        const { child, output, finished } = startMmudbg(['run', ...options, '--', ...command]);
        await until(() => output.stdout.startsWith('>>>') || child.exitCode !== null);
        child.kill('SIGTERM');
        expect(await finished).toMatchObject({ status: 143, stdout: expect.stringMatching(/^>{3,}$/) });
      });

      test('a handler that mends nothing is a trap loop', async () => {
        const { status, records } = await run(['STUCK'], ['why'], options);
        expect(records).toMatchObject([
          { reason: 'trap-loop', fault: 1 },
          { va: heap(0), kind: 'read' },
        ]);
        expect(status).toBe(1);
      });
    });

    test('a timeout after recovered faults is a success', async () => {
      const { status, records } = await run(['AGAIN'], ['print 0'], ['--timeout', '2']);
      expect(records[0]).toMatchObject({ reason: 'timeout' });
      expect(status).toBe(0);
    });

    test('`faults N` goes to the tables as they were', async () => {
      const { records } = await run(
        ['DEMAND', 'CRASH'],
        [`translate ${heap(0)}`, 'faults 1', `translate ${heap(0)}`],
      );
      expect(ofType(records, 'translation')).toMatchObject([{ pa: expect.any(String) }, { pa: null }]);
    });

    test('a crash on the second CPU is found there', async () => {
      const variants = target === 'x86' ? ['SECOND'] : ['SECOND', 'STUCK'];
      const { status, records } = await runUntil(
        [...commandFor(target, ...variants), ...SERIAL, '-smp', '2'],
        ['faults'],
      );
      expect(records.slice(0, 2)).toMatchObject([
        { type: 'stop', cpu: 1 },
        { number: 1, cpu: 1, recovered: false },
      ]);
      expect(status).toBe(1);
    });
  });
}

describeGuests('riscv64', 'a handler that changes the tables', () => {
  test('does not hide what they were', async () => {
    const { records } = await runUntil(
      [...commandFor('riscv64', 'MENDS'), ...SERIAL],
      ['why'],
      ['--no-record'],
    );
    expect(records.at(-1)).toMatchObject({ va: '0xc0000000', outcome: 'fault', reasons: ['not-present'] });
  });
});

describeGuests('x86', 'a handler that resets the machine', () => {
  // mmudbg steps over a handler's first instruction, and QEMU forgets a reset that meets a stop.
  test.each(['BY_KEYBOARD', 'BY_CHIPSET', 'BY_PORT_A'])('%s has ended it', async (way) => {
    const command = [...commandFor('x86', 'CRASH', way), ...SERIAL, '-no-reboot'];
    const { status, records } = await runUntil(command, ['why'], ['--no-record']);
    expect(records).toMatchObject([{ reason: 'exit' }, { va: '0x10', verdict: 'access' }]);
    expect(status).toBe(1);
  });
});

describeGuests('riscv64', 'a guest that recovers from one fault 30,000 times', () => {
  test.each([[[]], [['--no-record']]])('has not crashed, with %j', async (options) => {
    const command = [...commandFor('riscv64', 'AGAIN', 'STORM', 'EXIT'), ...SERIAL];
    const { status, records } = await runUntil(command, [], options);
    expect({ status, records }).toMatchObject({ status: 7, records: [{ type: 'stop', reason: 'exit' }] });
  });
});
