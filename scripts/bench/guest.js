// `map` and `why` of a live QEMU, through a proxy that delays every answer.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { BIN, ENV, isInstalled, print } from './measure.js';

const DELAY_MS = 50;
const PATIENCE_MS = 20_000;
const QEMU = 'qemu-system-x86_64';
const LOAD_ADDRESS = 0x100000;
const ROOT = 0x2772000;
/** By their numbers in the stub: CR4, EFER, CR3 and CR0 of the core's first CPU. */
const REGISTERS = [
  [30, 0x6f0n],
  [32, 0xd01n],
  [29, BigInt(ROOT)],
  [27, 0x80050033n],
];

/** The core's second segment is its RAM from 0xc0000 on. */
function ramOf(core) {
  const file = readFileSync(core);
  const header = Number(file.readBigUInt64LE(32)) + 2 * 56;
  const [offset, start, size] = [8, 24, 32].map((field) => Number(file.readBigUInt64LE(header + field)));
  return file.subarray(offset + LOAD_ADDRESS - start, offset + size);
}

async function setRegisters(socketPath) {
  const socket = connect(socketPath);
  const writes = REGISTERS.map(
    ([number, value]) =>
      `P${number.toString(16)}=${Buffer.from(BigUint64Array.of(value).buffer).toString('hex')}`,
  );
  for (const body of ['qXfer:features:read:target.xml:0,100', ...writes]) {
    socket.write(
      `$${body}#${(Buffer.from(body).reduce((sum, byte) => sum + byte, 0) & 0xff).toString(16).padStart(2, '0')}`,
    );
    for (let reply = ''; !reply.includes('#'); ) reply += await once(socket, 'data');
  }
  socket.destroy();
}

/** A round trip begins with each request that follows an answer. */
function slowProxy(socketPath, tally) {
  return createServer({ noDelay: true }, (client) => {
    const qemu = connect(socketPath);
    let answered = true;
    client.on('data', (data) => {
      if (answered) tally.roundTrips++;
      answered = false;
      qemu.write(data);
    });
    qemu.on('data', async (data) => {
      await sleep(DELAY_MS);
      answered = true;
      client.write(data);
    });
    client.on('close', () => qemu.destroy()).on('error', () => {});
  }).listen(0, '127.0.0.1');
}

/** Runs a command on a guest with `contents` in its RAM. Its output must have `expected` in it. */
async function measureLive(what, folder, contents, command, expected) {
  if (!isInstalled(QEMU)) return print(what, 'not measured', 'QEMU is not installed', '', '');
  const [ram, socketPath] = [join(folder, 'ram.raw'), join(folder, 'gdb')];
  writeFileSync(ram, contents);
  rmSync(socketPath, { force: true });
  const options = [
    '-m',
    '256',
    '-S',
    '-display',
    'none',
    '-nic',
    'none',
    '-gdb',
    `unix:${socketPath},server=on,wait=off`,
  ];
  const qemu = spawn(QEMU, [...options, '-device', `loader,file=${ram},addr=${LOAD_ADDRESS},force-raw=on`], {
    stdio: 'ignore',
  });
  const tally = { roundTrips: 0 };
  const proxy = slowProxy(socketPath, tally);
  try {
    while (!existsSync(socketPath) && qemu.exitCode === null) await sleep(20);
    await setRegisters(socketPath);
    const start = performance.now();
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [BIN, '--attach', `127.0.0.1:${proxy.address().port}`, '-e', command],
      { env: ENV, timeout: PATIENCE_MS },
    ).catch((error) => {
      if (!error.killed) throw error;
      return { stdout: undefined };
    });
    const ms = performance.now() - start;
    if (stdout?.includes(expected) === false)
      throw new Error(`the live \`${command}\` did not say ${expected}`);
    print(
      what,
      `${stdout === undefined ? 'given up after ' : ''}${ms.toFixed(0)} ms, ${tally.roundTrips} round trips`,
      '',
      '',
      `under 2 s, at most 20${ms < 2000 && tally.roundTrips <= 20 ? '' : ': **missed**'}`,
    );
  } finally {
    proxy.close();
    if (qemu.kill()) await once(qemu, 'exit');
  }
}

export function liveMap(folder, core) {
  const what = `\`map\` of a live guest, ${DELAY_MS} ms away`;
  return measureLive(what, folder, ramOf(core), 'map', '65,536 aliases');
}

/** The tables map the first 2 MiB, and all other RAM up to 48 MiB holds an allocator's poison. */
export function liveWhy(folder) {
  const ram = Buffer.alloc(48 * 2 ** 20, 0xaa);
  for (const [depth, entry] of [ROOT + 0x1003, ROOT + 0x2003, 0x83].entries()) {
    const table = ROOT - LOAD_ADDRESS + depth * 4096;
    ram.fill(0, table, table + 4096).writeUInt32LE(entry, table);
  }
  const what = `\`why\` on a live guest whose free RAM is not zero, ${DELAY_MS} ms away`;
  return measureLive(what, folder, ram, 'why 0x400000', 'PD[2]');
}
