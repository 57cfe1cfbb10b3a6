// `why` against what the guest did. The kernel spins in its vectors if its store faulted.
import { expect, test } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { boot, describeGuests } from '../support/qemu.ts';
import { Debugger } from '../support/session.ts';

describeGuests('aarch64', 'an AArch64 guest with one feature in use', () => {
  test.each([
    ['PAN', 'neoverse-n1', true],
    ['HA', 'neoverse-n1', false],
    ['HD', 'max', false],
    ['HPD', 'neoverse-n1', false],
    ['VHE', 'neoverse-n1', false],
    ['VHE PAN', 'neoverse-n1', true],
    ['HA', 'cortex-a53', true],
  ])('%s on %s', async (names, cpu, faults) => {
    const board = ['-M', names.includes('VHE') ? 'virt,virtualization=on' : 'virt', '-cpu', cpu];
    const guest = await boot('aarch64', { source: 'aarch64-features', variants: names.split(' '), board });
    const [, outcome] = await guest.until(async () =>
      /X20=0+([12])\b/.exec(await guest.monitor('info registers')),
    );
    const machine = new Debugger();
    await machine.perform(attach(machine.session, guest.socket));
    const answer = await machine
      .last(outcome === '2' ? 'why' : 'why 0x80000000 write')
      .finally(() => machine.session.leave());
    expect(answer).toMatchObject({
      va: '0x80000000',
      kind: 'write',
      outcome: outcome === '2' ? 'fault' : 'ok',
    });
    expect(answer.verdict).not.toBe('unknown');
    expect(outcome === '2').toBe(faults);
  });
});
