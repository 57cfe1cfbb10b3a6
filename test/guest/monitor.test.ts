// QEMU's own monitor can run the guest behind mmudbg's back.
import { expect, onTestFinished, test } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { askStub, boot, describeGuests } from '../support/qemu.ts';
import { Debugger, hex } from '../support/session.ts';
import { relayTo } from './relay.ts';

const MULTIBOOT_MAGIC = '0x1badb002';

async function pagingGuest() {
  const guest = await boot('x86');
  await guest.untilPaging();
  return guest;
}

async function attached(socket) {
  const machine = new Debugger();
  await machine.perform(attach(machine.session, socket));
  onTestFinished(() => machine.session.leave());
  return machine;
}

async function expectInStep(machine, guest) {
  const { counter } = guest.symbols;
  const [, value] = /: (\w+)/.exec(await guest.monitor(`xp /1wx ${hex(counter)}`));
  expect(await machine.value(`peek32 ${hex(counter)}`)).toBe(hex(BigInt(value)));
  expect(await machine.value('peek32 0x100000')).toBe(MULTIBOOT_MAGIC);
}

describeGuests('x86', 'after a `cont` in the monitor', () => {
  test('a read is refused, and costs one round trip; the guest is known to have been running', async () => {
    const guest = await pagingGuest();
    const machine = await attached(guest.socket);
    const { connection } = machine.session.guest;
    const before = connection.roundTrips;
    await guest.monitor('cont');
    expect((await machine.error('peek32 0x100000')).message).toContain('resumed from outside');
    expect(connection.roundTrips - before).toBe(1);
    expect((await machine.error('peek32 0x100000')).message).toContain('has run since this stop');
    await machine.run('guest stop');
    await expectInStep(machine, guest);
    expect(await machine.session.leave()).toBeUndefined();
    expect(await guest.status()).toBe('running');
  });

  test.each([
    [['guest stop'], 'paused'],
    [['guest step'], 'step'],
    [['guest continue', 'guest stop'], 'paused'],
  ])('%j works at once', async (lines, reason) => {
    const guest = await pagingGuest();
    const machine = await attached(guest.socket);
    await guest.monitor('cont');
    expect(await machine.run(lines)).toMatchObject([{ type: 'stop', reason }]);
    expect(await guest.qmp('query-status')).toMatchObject({ running: false });
    await expectInStep(machine, guest);
  });

  test('and a `stop` there, `guest stop` reads the guest anew', async () => {
    const guest = await boot('x86', { options: ['-S'] });
    const machine = await attached(guest.socket);
    await guest.monitor('cont');
    await guest.untilPaging();
    await guest.monitor('stop');
    await machine.run('guest stop');
    expect(await machine.value('get cr3')).toBe(hex(guest.symbols.root));
    await expectInStep(machine, guest);
  });

  test.each(['Qqemu.PhyMemMode:1', 'm100000,800', 'Qqemu.PhyMemMode:0'])(
    'in mid-batch, which loses %s, no reply is taken for that of another request',
    async (victim) => {
      const guest = await pagingGuest();
      let isLost = false;
      const relay = await relayTo(guest, async (body) => {
        if (isLost || body !== victim) return;
        isLost = true;
        await relay.drained();
        await guest.monitor('cont');
      });
      const machine = await attached(relay.socket);
      expect((await machine.error('peek32 0x100000')).message).toContain('resumed from outside');
      await machine.session.leave();
      await relay.closed;
      expect(await guest.status()).toBe('running');
      expect(await askStub(guest.socket, 'qqemu.PhyMemMode')).toEqual(['0']);
    },
  );
});

describeGuests('x86', 'after QEMU has gone', () => {
  test('`guest stop` reports it', async () => {
    const guest = await pagingGuest();
    const machine = await attached(guest.socket);
    guest.child.kill('SIGKILL');
    await guest.until(() => guest.child.signalCode);
    expect((await machine.error('guest stop')).message).toContain('QEMU has exited, or the link dropped');
  });
});
