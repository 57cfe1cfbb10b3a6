import { expect, test } from 'vitest';
import { describeGuests } from '../../support/qemu.ts';
import { ofType } from '../../support/session.ts';
import { commandFor, SERIAL } from './kernels.ts';
import { runUntil } from './running.ts';

const run = (variants, options) => runUntil([...commandFor('x86', ...variants), ...SERIAL], [], options);

describeGuests('x86', 'at a timeout', () => {
  test('a CPU that runs through no memory has crashed, and its entry is blamed', async () => {
    const { status, records } = await run(['ADRIFT'], ['--timeout', '2']);
    expect(ofType(records, 'explanation')).toMatchObject([{ verdict: 'tables' }]);
    expect(records[0].text).toContain('no memory');
    expect(status).toBe(1);
  });

  test('the fault of a process that was killed is pointed out', async () => {
    const { status, records, stderr } = await run(['USER'], ['--timeout', '2', '--no-record']);
    expect(JSON.stringify(records) + stderr).toMatch(/--record -e 'faults 1' -e why.*write of 0x10\b/);
    expect(status).toBe(0);
  });

  test('a slow handler is allowed to finish', async () => {
    const { status, records } = await run(['DEMAND', 'SLOW'], ['--timeout', '1', '--no-record']);
    expect(ofType(records, 'explanation')).toEqual([]);
    expect(status).toBe(0);
  });
});

describeGuests('x86', 'a directory without the kernel', () => {
  test('is no wild jump', async () => {
    const { records } = await run(['ALONE'], []);
    expect(ofType(records, 'explanation')).toMatchObject([{ verdict: 'tables' }]);
  });
});
