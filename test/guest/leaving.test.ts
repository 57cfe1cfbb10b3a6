import { expect, test } from 'vitest';
import { commands, startMmudbg } from '../support/files.ts';
import { askStub, boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';
import { launch } from '../support/terminal.ts';
import { relayTo } from './relay.ts';

const IN_DOUBT = 'note: this QEMU does not tell whether the guest was running, so it has been resumed\n';
const LEAVES_SCREEN = '\x1b[?1049l';

const WAYS_OUT = {
  q: (terminal) => terminal.type('q'),
  'q and more keys': (terminal) => terminal.type('qrig2000000\r'),
  'a hangup': (terminal) => terminal.child.destroy(),
  SIGHUP: (terminal) => terminal.child.kill('SIGHUP'),
  SIGTERM: (terminal) => terminal.child.kill('SIGTERM'),
};

async function pagingGuest() {
  const guest = await boot('x86', { variants: ['FAULTS'] });
  await guest.untilPaging();
  return guest;
}

async function expectUnharmed(guest, relay) {
  await relay.closed;
  expect(relay.farewell()).toEqual(['D;1']);
  expect(await guest.status()).toBe('running');
  // `D` would hide a breakpoint that we had not removed.
  const points = (verb) => relay.sent.filter((body) => body[0] === verb).map((body) => body.slice(1));
  expect(points('z')).toEqual(points('Z'));
  expect(await askStub(guest.socket, 'qqemu.PhyMemMode')).toEqual(['0']);
}

/** A relay that, once it is told what to do, does that before it passes on the next packet that matches. */
async function ambush(guest, pattern) {
  const actions = [];
  const relay = await relayTo(guest, async (body) => {
    if (pattern.test(body)) await actions.shift()?.();
  });
  return { ...relay, next: (action) => actions.push(action) };
}

describeGuests('x86', 'leaving the interface', () => {
  test.each(Object.keys(WAYS_OUT).flatMap((way) => ['runs', 'is stopped'].map((state) => [way, state])))(
    'by %s while the guest %s sends nothing after D',
    async (way, state) => {
      const guest = await pagingGuest();
      const relay = await relayTo(guest);
      const terminal = await launch(['--attach', relay.socket, '-e', 'break fault 0..1']);
      if (state === 'runs') {
        await terminal.press('r', 'the guest is running');
        await guest.until(() => relay.sent.includes('c'));
      }
      WAYS_OUT[way](terminal);
      await expectUnharmed(guest, relay);
    },
  );

  test("while a pane's fetch is in flight waits for it", async () => {
    const guest = await pagingGuest();
    const relay = await ambush(guest, /^m2000000/);
    const terminal = await launch(['--attach', relay.socket]);
    relay.next(() => {
      terminal.child.kill('SIGTERM');
      return guest.until(() => terminal.output.includes(LEAVES_SCREEN));
    });
    terminal.type('g2000000\r');
    await expectUnharmed(guest, relay);
  });

  test('says so if the guest was resumed in doubt', async () => {
    const guest = await pagingGuest();
    const terminal = await launch(['--attach', guest.socket], { columns: 100 });
    terminal.type('q');
    expect(await terminal.exited).toMatchObject({ exitCode: 0 });
    expect(terminal.text.trim()).toBe(guest.reportsPausing ? '' : IN_DOUBT.trim());
  });
});

describeGuests('x86', 'leaving a batch run', () => {
  const visit = (guest) => startMmudbg(['--attach', guest.socket, '-e', 'get cr0']).finished;

  test.each([
    ['the first packet', /./],
    ['the first reading of registers', /^p/],
    ['a read of memory', /^m/],
    ['a breakpoint', /^Z/],
    ['the start of a run', /^c/],
    ['the removal of a breakpoint', /^z/],
  ])('by a signal during %s does no harm', async (_moment, pattern) => {
    const guest = await pagingGuest();
    const relay = await ambush(guest, pattern);
    relay.next(() => child.kill('SIGHUP'));
    const { child, finished } = startMmudbg([
      '--attach',
      relay.socket,
      ...commands('map', 'break fault 0..1', 'guest continue'),
    ]);
    expect((await finished).status).toBe(129);
    await expectUnharmed(guest, relay);
  });

  test('resumes a running guest, and says so where QEMU does not tell that it ran', async () => {
    const guest = await pagingGuest();
    expect(await visit(guest)).toMatchObject({ status: 0, stderr: guest.reportsPausing ? '' : IN_DOUBT });
    expect(await guest.status()).toBe('running');
  });

  test('keeps a paused guest paused where QEMU tells, and otherwise resumes it and says so', async () => {
    const guest = await pagingGuest();
    await guest.qmp('stop');
    const { stderr } = await visit(guest);
    expect([await guest.status(), stderr]).toEqual(
      guest.reportsPausing ? ['paused', ''] : ['running', IN_DOUBT],
    );
  });

  test.each([
    ['prelaunch', { options: ['-S'] }],
    ['shutdown', { variants: ['POWER_OFF'], options: WAITS_ON_TRIPLE_FAULT }],
  ])('keeps a guest in the state %s, without a word', async (state, setup) => {
    const guest = await boot('x86', setup);
    await guest.until(async () => (await guest.status()) === state);
    expect(await visit(guest)).toMatchObject({ status: 0, stderr: '' });
    expect(await guest.status()).toBe(state);
  });
});
