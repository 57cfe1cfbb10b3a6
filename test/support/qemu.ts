import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, onTestFinished, vi } from 'vitest';
import { ROOT } from './files.ts';
import { assembled, isInstalled, symbolsOf } from './toolchain.ts';

const TARGETS = {
  x86: {
    prefix: 'x86_64-linux-gnu-',
    as: ['--32'],
    ld: ['-m', 'elf_i386', '-Ttext=0x100000'],
    qemu: 'i386',
    otherQemus: ['x86_64'],
    board: [],
  },
  riscv64: {
    prefix: 'riscv64-linux-gnu-',
    as: [],
    ld: ['-Ttext=0x80000000'],
    qemu: 'riscv64',
    board: ['-M', 'virt', '-bios', 'none'],
  },
  aarch64: {
    prefix: 'aarch64-linux-gnu-',
    as: [],
    ld: ['-Ttext=0x40200000'],
    qemu: 'aarch64',
    board: ['-M', 'virt', '-cpu', 'cortex-a57'],
  },
};

const missingByTarget = new Map();

function missingTools(target) {
  if (missingByTarget.has(target)) return missingByTarget.get(target);
  const { prefix, qemu, otherQemus = [] } = TARGETS[target];
  const tools = [
    ...['as', 'ld', 'nm'].map((tool) => prefix + tool),
    ...[qemu, ...otherQemus].map((name) => `qemu-system-${name}`),
  ];
  const missing = tools.filter((tool) => !isInstalled(tool));
  if (missing.length > 0) {
    const notice = `the tests against a real ${target} guest need ${missing.join(', ')}; .ci/run names the packages`;
    if (process.env.MMUDBG_REQUIRE_QEMU) throw new Error(notice);
    process.stderr.write(`\nSKIPPED: ${notice}\n\n`);
  }
  missingByTarget.set(target, missing);
  return missing;
}

/** Tests that boot guests of one target. They are skipped if that target's tools are missing. */
export function describeGuests(target, name, body) {
  describe.skipIf(missingTools(target).length > 0)(name, body);
}

export const WAITS_ON_TRIPLE_FAULT = ['-no-reboot', '-no-shutdown'];
const POLLING = { timeout: 60_000, interval: 10 };

export const until = (condition) => vi.waitUntil(condition, POLLING);

/** A folder that goes when the test ends. */
export function testFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mmudbg-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A socket's file is there a moment before it takes connections. */
export function connectOnceUp(path) {
  return vi.waitFor(async () => {
    const attempt = connect(path);
    await once(attempt, 'connect');
    return attempt;
  }, POLLING);
}

/** QMP, which mmudbg never touches, is the independent view of a guest. */
export async function connectQmp(path) {
  const connection = await connectOnceUp(path);
  const replies = createInterface({ input: connection })
    .on('error', () => {})
    [Symbol.asyncIterator]();
  async function qmp(execute, parameters = {}) {
    connection.write(JSON.stringify({ execute, arguments: parameters }));
    for (;;) {
      const reply = JSON.parse((await replies.next()).value);
      if (reply.error) throw new Error(reply.error.desc);
      if ('return' in reply) return reply.return;
    }
  }
  await qmp('qmp_capabilities');
  return { qmp, monitor: (command) => qmp('human-monitor-command', { 'command-line': command }) };
}

/** Builds a kernel and boots it. */
export async function boot(
  target,
  {
    source = target,
    variants = [],
    binary,
    options = [],
    stub,
    board = TARGETS[target].board,
    ld = TARGETS[target].ld,
  } = {},
) {
  const { prefix, as, qemu } = TARGETS[target];
  const folder = testFolder();
  const [socket, qmpPath] = ['gdb', 'qmp'].map((name) => join(folder, name));
  const kernel = assembled(join(ROOT, `test/guest/kernels/${source}.S`), { prefix, as, ld }, variants);
  const symbols = symbolsOf(kernel, `${prefix}nm`);

  const listeners = [
    '-gdb',
    stub ?? `unix:${socket},server=on,wait=off`,
    '-qmp',
    `unix:${qmpPath},server=on,wait=off`,
  ];
  const child = spawn(
    `qemu-system-${binary ?? qemu}`,
    [...board, '-m', '64', '-display', 'none', '-nic', 'none', '-kernel', kernel, ...listeners, ...options],
    { stdio: 'ignore' },
  );
  onTestFinished(() => child.kill('SIGKILL'));

  const { qmp, monitor } = await connectQmp(qmpPath);
  const { major, minor } = (await qmp('query-version')).qemu;
  const status = async () => (await qmp('query-status')).status;
  return {
    child,
    folder,
    socket,
    symbols,
    /** Whether a debugger learns that its connecting has paused the guest. */
    reportsPausing: major < 8 || (major === 8 && minor === 0),
    qmp,
    monitor,
    status,
    until,
    untilPaging: () => until(async () => /CR0=8/.test(await monitor('info registers'))),
  };
}

export const packet = (body) =>
  `$${body}#${(Buffer.from(body, 'latin1').reduce((sum, byte) => sum + byte, 0) & 0xff).toString(16).padStart(2, '0')}`;

/** Sends packets to a stub, as another debugger would, and returns the answers. */
export async function askStub(path, ...bodies) {
  const socket = connect(path).setEncoding('latin1');
  const answers = [];
  for (const body of bodies) {
    socket.write(packet(body));
    let text = '';
    while (!/\$[^T][^#]*#..$/.test(text)) text += await once(socket, 'data');
    answers.push(/\$([^$#]*)#..$/.exec(text)[1]);
  }
  socket.destroy();
  return answers;
}
