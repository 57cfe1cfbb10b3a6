// A stand-in for QEMU's stub, to see what mmudbg does when the real one would misbehave.
import { once } from 'node:events';
import { createServer } from 'node:net';
import fc from 'fast-check';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { InputError } from '../../src/core/input-error.ts';
import { Guest } from '../../src/guest/guest.ts';
import { attach } from '../../src/session/guest-control.ts';
import { commands, scratch, startMmudbg } from '../support/files.ts';
import { packet } from '../support/qemu.ts';
import { Debugger } from '../support/session.ts';

const files = scratch();
const servers = [];
afterAll(() => {
  for (const server of servers) server.close();
});

const REGISTERS = { cr0: 0x80000011, cr3: 0x1000, cr4: 0, eip: 0x1000 };
const TARGET = `<architecture>i386</architecture><!-- <reg name="cr3"/> -->${Object.keys(REGISTERS)
  .map((name) => `<reg name="${name}"/>`)
  .join('')}`;
const MONITOR = {
  'info mtree -f':
    'FlatView #0\r\n AS "memory"\r\n  0000000000000000-0000000000ffffff (prio 0, ram): pc.ram\r\n',
  'info version': '7.2.0\r\n',
  'info status': 'VM status: paused\r\n',
};

/** A directory at 0x1000 whose first 256 entries lead to tables of their own. */
const MEMORY = Buffer.alloc(0x1000000);
for (let table = 0; table < 256; table++) {
  MEMORY.writeUInt32LE(0x100003 + table * 4096, 0x1000 + table * 4);
  MEMORY.writeUInt32LE(0x9003, 0x100000 + table * 4096);
}

function answer(request) {
  const [, offset] = /^qXfer.*:(\w+),/.exec(request) ?? [];
  if (offset) return [offset === '0' ? `l${TARGET}` : 'E00'];
  if (request.startsWith('qRcmd'))
    return [`O${Buffer.from(MONITOR[Buffer.from(request.slice(6), 'hex')] ?? '\r\n').toString('hex')}`, 'OK'];
  const [first, second] = request
    .slice(1)
    .split(',')
    .map((digits) => Number.parseInt(digits, 16));
  if (request[0] === 'm') return [MEMORY.toString('hex', first, first + second)];
  if (request[0] === 'p')
    return [Buffer.from(Uint32Array.of(Object.values(REGISTERS)[first]).buffer).toString('hex')];
  return [
    { 'qqemu.PhyMemMode': '0', qfThreadInfo: 'm01', qsThreadInfo: 'l', 'vCont?': 'vCont;c;s' }[request] ??
      'OK',
  ];
}

/** `tamper` may change each reply before it is sent. */
async function stub(tamper = (reply) => reply) {
  const path = files.path(`stub${servers.length}`);
  const server = createServer((socket) => {
    let pending = '';
    socket.on('error', () => {});
    socket.on('data', (data) => {
      const requests = (pending + data).split(/#../);
      pending = requests.pop();
      for (const request of requests.map((text) => text.slice(text.indexOf('$') + 1)))
        socket.write(tamper(`+${answer(request).map(packet).join('')}`, request, socket), 'latin1');
    });
  }).listen(path);
  servers.push(server);
  await once(server, 'listening');
  return path;
}

async function attached(path) {
  const machine = new Debugger();
  await machine.perform(attach(machine.session, path));
  onTestFinished(() => machine.session.leave());
  return machine;
}

test('`map` takes one round trip for each level, and none the second time', async () => {
  const machine = await attached(await stub());
  const { connection } = machine.session.guest;
  const before = connection.roundTrips;
  expect(await machine.run('map leaves')).toHaveLength(256);
  await machine.run('map', 'check', 'tree');
  expect([before, connection.roundTrips - before]).toEqual([2, 2]);
});

test('a walk that has to wait for memory takes the same steps, and counts one miss', async () => {
  const machine = await attached(await stub());
  expect(await machine.run('write 0x400010 5', 'stats', 'reverse-next', 'next')).toMatchObject([
    { pa: '0x9010', value: '0x5' },
    { misses: 1 },
    { pa: '0x9010' },
  ]);
});

test('after the connection drops, what was read stays usable', async () => {
  const machine = await attached(
    await stub((reply, request, socket) => (request.startsWith('m101000') ? socket.destroy() && '' : reply)),
  );
  await machine.run('translate 0');
  expect(await machine.error('translate 0x400000')).toMatchObject({
    message: expect.stringContaining('closed'),
    hint: expect.stringContaining('stays usable'),
  });
  expect(await machine.run('translate 0x10', 'get cr3')).toMatchObject([
    { pa: '0x9010' },
    { value: '0x1000' },
  ]);
});

test.concurrent.each([
  ['is not there', async () => files.path('nothing'), /no such socket/],
  ['says nothing', () => stub(() => ''), /silent for 3 s/],
  [
    'falls silent',
    () => {
      let isSilent = false;
      return stub((reply, request) => {
        isSilent ||= request[0] === 'Q';
        return isSilent ? '' : reply;
      });
    },
    /silent for 3 s/,
  ],
  ['hangs up', () => stub((_reply, _request, socket) => socket.destroy() && ''), /without a word/],
  [
    "is QEMU's monitor",
    () => stub(() => 'QEMU 7.2 monitor \x1b[2J\r\n(qemu) '),
    /does not speak.*QEMU 7\.2 monitor \ufffd/,
  ],
])('a stub that %s gets a clear message', async (_what, listen, message) => {
  expect(await startMmudbg(['--attach', await listen(), ...commands('map')]).finished).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

test('mutated replies end in a result or a message', async () => {
  const replacement = fc
    .constantFrom(
      '',
      'E22',
      'OK',
      'l',
      'm',
      'zz',
      'O1',
      'T05',
      'W00',
      'f'.repeat(33),
      'l<reg regnum="9',
      'l<xi:include href="target.xml"',
    )
    .map(packet);
  const garbage = fc.oneof(replacement, fc.constantFrom('', '-', '$', '$00#00', '$'.padEnd(100_000, 'a')));
  const property = fc.asyncProperty(
    fc.oneof(fc.constantFrom(0, 1, 2, 3, 4, 36, 37), fc.integer({ min: 68, max: 96 })),
    garbage,
    async (victim, sent) => {
      let count = 0;
      const path = await stub((reply) => (count++ === victim ? sent : reply));
      let leave = async () => {};
      try {
        const { snapshot } = await Guest.attach(path, (letGo) => (leave = letGo), 200);
        await Promise.resolve()
          .then(() => snapshot.machine.mmu.tables.probe(0n))
          .catch((missing) => missing.fetch());
      } catch (error) {
        expect(error instanceof InputError, error.stack).toBe(true);
      }
      await leave();
    },
  );
  await fc.assert(property, { seed: 10, numRuns: 150 });
});
