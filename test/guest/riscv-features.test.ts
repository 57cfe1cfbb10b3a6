// `why` against what a guest did. Each kernel's first lines say what it does.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { boot, describeGuests } from '../support/qemu.ts';
import { Debugger } from '../support/session.ts';

const version = spawnSync('qemu-system-riscv64', ['--version'], { encoding: 'utf8' }).stdout ?? '';
const hasExtensions = Number(/version (\d+)/.exec(version)?.[1]) >= 10;

async function answers(guest, ...lines) {
  const machine = new Debugger();
  await machine.perform(attach(machine.session, guest.socket));
  return machine.run(...lines).finally(() => machine.session.leave());
}

/** Whether the load passed, by the guest's own account, and `why` of it. */
async function loadWith(variant, cpu) {
  const guest = await boot('riscv64', {
    source: 'riscv-features',
    variants: [variant],
    options: ['-cpu', cpu],
  });
  const [, outcome] = await guest.until(async () =>
    /s4 +0*([12])\b/.exec(await guest.monitor('info registers')),
  );
  const [why, { pa }] = await answers(guest, outcome === '1' ? 'why 0x1000 read' : 'why', 'translate 0x1000');
  return { passed: outcome === '1', why, pa };
}

describeGuests('riscv64', 'a RISC-V guest', () => {
  test('whose PMP entry is too short has pmpaddr0 blamed', async () => {
    const guest = await boot('riscv64', { source: 'riscv-pmp-too-short' });
    await guest.until(async () => /scause +0*7\b/.test(await guest.monitor('info registers')));
    const [why, range, ...rest] = await answers(guest, 'why', 'pmp', 'check');
    expect(why).toMatchObject({
      va: '0x80190000',
      verdict: 'register',
      blame: ['pmpaddr0'],
      observed: '0x7',
    });
    expect(range).toMatchObject({ pa: '0x0', size: '0x80180000', rights: 'rwx' });
    expect(rest).toContainEqual(expect.objectContaining({ rule: 'pmp-forbids', severity: 'warning' }));
  });

  test.each([
    ['SVADE', true],
    ['PBMT', false],
    ['NAPOT', false],
  ])('on the default hart meets %s as the model does', async (variant, passes) => {
    const { passed, why } = await loadWith(variant, 'rv64');
    expect(passed).toBe(passes);
    expect(why).toMatchObject(
      passes ? { verdict: 'fine' } : { outcome: 'fault', code: '0xd', observed: '0xd' },
    );
    expect(why.verdict).not.toBe('unknown');
  });

  describe.skipIf(!hasExtensions)('on QEMU 10', () => {
    test('faults on a clear A with Svade', async () => {
      expect(await loadWith('SVADE', 'rv64,svade=on,svadu=off')).toMatchObject({
        passed: false,
        why: { verdict: 'tables', blame: ['0x80003008'], observed: '0xd' },
      });
    });

    test.each([
      ['SVADE', '0x80100000'],
      ['PBMT', '0x80100000'],
      ['NAPOT', '0x80101000'],
    ])('passes %s with every extension', async (variant, pa) => {
      expect(await loadWith(variant, 'max')).toMatchObject({ passed: true, why: { verdict: 'fine' }, pa });
    });
  });
});
