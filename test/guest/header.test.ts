import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { Workplace } from '../../src/guest/launch/workplace.ts';
import { askHeader, knownHeader } from '../../src/guest/replay/header.ts';
import { describeGuests } from '../support/qemu.ts';

test.each(['7.1.0', '10.0.50 (v10.0.0-1-g0)', '10.1.0', ''])(
  'QEMU "%s" has to be asked for its header',
  (version) => {
    expect(knownHeader(version)).toBeUndefined();
  },
);

describeGuests('x86', "a recording's header", () => {
  test('is the one that QEMU writes', async ({ skip }) => {
    const [, version] = /version (.*)/.exec(execFileSync('qemu-system-i386', ['--version']));
    if (!knownHeader(version)) skip();
    const workplace = new Workplace();
    onTestFinished(() => workplace.close());
    expect(knownHeader(version)).toEqual(await askHeader('qemu-system-i386', workplace));
  });
});
