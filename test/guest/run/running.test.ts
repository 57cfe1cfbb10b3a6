import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { BIN, mmudbg, scratch, startMmudbg } from '../../support/files.ts';
import { describeGuests } from '../../support/qemu.ts';
import { open } from '../../support/terminal.ts';
import { commandFor, SERIAL } from './kernels.ts';
import { runUntil } from './running.ts';

const files = scratch();
const LEAVES_SCREEN = '\x1b[?1049l';
const PATIENT = { timeout: 30_000, interval: 20 };

const processesWith = (word) =>
  readdirSync('/proc').filter((pid) => {
    try {
      const [program, ...words] = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
      return program.includes('qemu') && words.includes(word);
    } catch {
      return false;
    }
  });

test.each([
  [['run', '--'], /needs a QEMU command/],
  [['run', 'qemu-system-i386', '-kernel', 'k'], /needs -- before/],
  [['run', '--timeout', 'soon', '--', 'qemu'], /number of seconds/],
  [['first-walk', '--timeout', '1'], /goes with `run`/],
  [['run', '--', 'no-such-qemu'], /no program no-such-qemu/],
  [['run', '--', 'qemu-system-i386', '-daemonize'], /outlive/],
])('%j is refused', (args, says) => {
  expect(mmudbg(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(says) });
});

test('without --, `run` is the name of a file', () => {
  files.write('run', 'machine x86\nprint 0x2a\n');
  expect(mmudbg(['run', '--batch'], { cwd: files.folder })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('0x2a'),
  });
});

describeGuests('riscv64', 'QEMU under `mmudbg run`', () => {
  test('answers --version as itself', () => {
    expect(mmudbg(['run', '--', 'qemu-system-riscv64', '--version'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^QEMU emulator version/),
    });
  });

  test('that cannot start says why, with status 2', () => {
    expect(
      mmudbg(['run', '--', 'qemu-system-riscv64', '-nic', 'none', '-display', 'none', '-kernel', '/no/such']),
    ).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/\/no\/such.*did not start/s),
    });
  });

  test('has standard input and output to itself', () => {
    const { status, stdout } = mmudbg(
      ['run', '--no-record', '--', ...commandFor('riscv64', 'ECHO', 'EXIT'), '-nographic'],
      {
        input: 'abcq',
      },
    );
    expect({ status, stdout }).toEqual({ status: 7, stdout: '>ABCQ' });
  });

  test("keeps the user's log, and drops their debugger", async () => {
    const own = ['-s', '-S', '-d', 'int', '-D', files.path('log')];
    const { records, stderr } = await runUntil(
      [...commandFor('riscv64', 'STUCK'), ...SERIAL, ...own],
      ['print 0'],
    );
    expect(records[0]).toMatchObject({ reason: 'trap-loop' });
    expect(stderr).toMatch(/left out -s and -S/);
    expect(readFileSync(files.path('log'), 'utf8')).toMatch(/^riscv_cpu_do_interrupt.*load_page_fault/);
  });

  test.each(['SIGHUP', 'SIGKILL'])('does not outlive a %s, and leaves no files', async (signal) => {
    const folder = files.path(signal);
    mkdirSync(folder);
    const command = [...commandFor('riscv64'), ...SERIAL];
    vi.stubEnv('TMPDIR', folder);
    const { child, output } = startMmudbg(['run', '--', ...command]);
    vi.unstubAllEnvs();
    const kernel = command[command.indexOf('-kernel') + 1];
    await vi.waitUntil(() => output.stdout === '>', PATIENT);
    expect([processesWith(kernel).length, readdirSync(folder).length]).toEqual([1, 1]);
    child.kill(signal);
    await vi.waitUntil(() => processesWith(kernel).length + readdirSync(folder).length === 0, PATIENT);
    expect(existsSync(folder)).toBe(true);
  });

  test('gives way to the interface at Ctrl-], and has the keys again after r', async () => {
    const terminal = open(process.execPath, [
      BIN,
      'run',
      '--',
      ...commandFor('riscv64', 'ECHO', 'STUCK'),
      '-nographic',
    ]);
    await terminal.shows('>');
    await terminal.press('a', '>A');
    await terminal.press('b', '>AB');
    terminal.type('\x1d');
    await terminal.shows('r run');
    terminal.type('K');
    await terminal.shows('>AB');
    await terminal.press('r', () => terminal.output.includes(LEAVES_SCREEN));
    terminal.type('q');
    await terminal.shows('trap loop');
    await terminal.shows('The tables are');
  });

  test('ends at Ctrl-A x', async () => {
    const terminal = open(process.execPath, [BIN, 'run', '--', ...commandFor('riscv64'), '-nographic']);
    await terminal.shows('>');
    terminal.type('\x01x');
    expect(await terminal.exited).toMatchObject({ exitCode: 0 });
  });
});

describeGuests('x86', 'a guest that never waits for its UART', () => {
  test.each([[[]], [['--no-record']]])('loses none of its output with %j', (options) => {
    const { stdout } = mmudbg(['run', ...options, '--', ...commandFor('x86', 'CHATTY', 'EXIT'), ...SERIAL]);
    expect([stdout.length, /^>\.+$/.test(stdout)]).toEqual([20_001, true]);
  });
});

describeGuests('x86', 'a guest that reboots on purpose', () => {
  test('starts again', async () => {
    const { child, output, finished } = startMmudbg(['run', '--', ...commandFor('x86', 'REBOOT'), ...SERIAL]);
    await vi.waitUntil(() => output.stdout.startsWith('>>'), PATIENT);
    child.kill('SIGTERM');
    expect((await finished).status).toBe(143);
  });

  test('ends with -no-reboot', () => {
    expect(mmudbg(['run', '--', ...commandFor('x86', 'REBOOT'), ...SERIAL, '-no-reboot'])).toMatchObject({
      status: 0,
      stdout: '>',
    });
  });
});
