// Both stages, read from a hypervisor of our own. Each kernel's first lines say what it does.
import { expect, test } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { boot, describeGuests } from '../support/qemu.ts';
import { Debugger } from '../support/session.ts';

const HYPERVISORS = [
  {
    target: 'riscv64',
    source: 'riscv-hypervisor',
    flag: /s4 +0*([12])\b/,
    gpa: '0x40001000',
    pa: '0x80001000',
    hole: '0x80004018',
    code: '0x15',
  },
  {
    target: 'aarch64',
    source: 'aarch64-hypervisor',
    board: ['-M', 'virt,virtualization=on', '-cpu', 'cortex-a57'],
    flag: /X20=0+([12])\b/,
    gpa: '0x80001000',
    pa: '0x40001000',
    hole: '0x40202018',
    code: '0x5',
  },
];

for (const { target, source, board, flag, gpa, pa, hole, code } of HYPERVISORS) {
  async function answers(variants, ...lines) {
    const guest = await boot(target, { source, board, variants });
    const [, outcome] = await guest.until(async () => flag.exec(await guest.monitor('info registers')));
    const machine = new Debugger();
    await machine.perform(attach(machine.session, guest.socket));
    return [outcome, ...(await machine.run(...lines).finally(() => machine.session.leave()))];
  }

  describeGuests(target, `a hypervisor on ${target}`, () => {
    test('whose guest is running', async () => {
      const [outcome, translation, why, range] = await answers([], 'translate 0x1000', 'why 0x1000', 'map');
      expect([outcome, translation, why, range]).toMatchObject([
        '1',
        { gpa, pa },
        { verdict: 'fine' },
        { va: '0x0' },
      ]);
    });

    test('that has taken a second-stage fault', async () => {
      expect(await answers(['HOLE'], 'why')).toMatchObject([
        '2',
        { va: '0x1000', stage: 2, gpa: '0xc0001000', code, observed: code, verdict: 'tables', blame: [hole] },
      ]);
    });
  });
}
