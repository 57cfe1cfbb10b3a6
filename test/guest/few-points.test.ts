import { expect, test } from 'vitest';
import { commands, startMmudbg } from '../support/files.ts';
import { boot, describeGuests } from '../support/qemu.ts';
import { hex } from '../support/session.ts';
import { launch } from '../support/terminal.ts';
import { debugRegisters, relayTo } from './relay.ts';

const breakOnFaults = ({ socket }) =>
  startMmudbg(['--attach', socket, '--json', ...commands('break fault', 'guest continue')]);

async function limited(count, setup) {
  const guest = await boot('x86', setup);
  const registers = debugRegisters(count);
  return { guest, registers, relay: await relayTo(guest, registers.intercept) };
}

const untilFaulting = (guest) =>
  guest.until(async () => /CR2=0*40/.test(await guest.monitor('info registers')));

describeGuests('x86', "under KVM's limits", () => {
  test('a known handler needs no more than there is', async () => {
    const { guest, relay } = await limited(4, { variants: ['FAULTS'] });
    await untilFaulting(guest);
    const { records, stderr } = await breakOnFaults(relay).finished;
    expect(records()).toMatchObject([{ reason: 'fault', ip: hex(guest.symbols.handler) }]);
    expect(stderr).not.toContain('could not arm');
  });

  test('a watch is narrowed, which is said once, and the fault is still found', async () => {
    const { registers, relay } = await limited(4, { variants: ['HANGS'], options: ['-S'] });
    const { records, stderr } = await breakOnFaults(relay).finished;
    expect(records()).toMatchObject([{ reason: 'fault', va: '0x400123' }]);
    expect(stderr.match(/could not arm the watchpoint .* beyond its first 8 bytes/g)).toHaveLength(1);
    expect(registers.granted).toContain('2,100000,8');
    expect(registers.inUse).toEqual([]);
  });

  test('the lookouts at the addresses in use come before the guesses', async () => {
    const { guest, registers, relay } = await limited(4, { variants: ['NEVER_IDT'] });
    await guest.untilPaging();
    const { child, output, finished } = breakOnFaults(relay);
    await guest.until(() => /could not arm \d+ of \d+ breakpoints that look out/.test(output.stderr));
    child.kill('SIGINT');
    await finished;
    const sites = [guest.symbols.first_lidt, guest.symbols.second_lidt].map((va) => `1,${va.toString(16)},1`);
    expect(registers.granted.slice(0, 3)).toEqual(['1,fffffff0,1', ...sites]);
    expect(registers.inUse).toEqual([]);
  });

  test('a single point goes to the handler', async () => {
    const { guest, relay } = await limited(1, { variants: ['FAULTS'] });
    await untilFaulting(guest);
    const { records, stderr } = await breakOnFaults(relay).finished;
    expect(records()).toMatchObject([{ reason: 'fault', ip: hex(guest.symbols.handler) }]);
    expect(stderr).toContain('could not arm the breakpoint on the reset vector');
  });

  test('with none, the interface says so while the guest runs', async () => {
    const { guest, relay } = await limited(0, { variants: ['FAULTS'] });
    await untilFaulting(guest);
    const terminal = await launch(['--attach', relay.socket, '-e', 'break fault']);
    expect(await terminal.press('r', 'could not arm the breakpoint on the page-fault handler')).toContain(
      'the guest is running',
    );
  });
});
