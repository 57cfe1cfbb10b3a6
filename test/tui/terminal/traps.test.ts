// The ways in which a terminal program goes wrong over SSH, each in a real pty.
import { spawnSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BIN, commands, mmudbg, scratch } from '../../support/files.ts';
import { ctrl, KEY, launch, open } from '../../support/terminal.ts';

const files = scratch();
const sgrCodes = ({ output }) =>
  output.split('\x1b[').flatMap((part) => /^[\d;]*(?=m)/.exec(part)?.[0].split(';').map(Number) ?? []);
const MMUDBG = `"${process.execPath}" "${BIN}"`;

describe('keys', () => {
  test('that arrive together all count, in order, and are painted once', async () => {
    const terminal = await launch(['self-map']);
    const before = terminal.output.length;
    // 32 keys, which also pass the silent `expect` lines of the second and the third access.
    await terminal.press(`${'s'.repeat(30)}SS:set cr2 abc\r${'s'.repeat(3)}`, 'step 34');
    expect(terminal.text).toContain('CR2 00000abc');
    expect(terminal.output.length - before).toBeLessThan(3000);
  });

  test('that are held down are not lost', async () => {
    const terminal = await launch(commands('break miss', 'set cr0 80000001', 'sweep 0 ffffffff', 'delete'));
    for (let burst = 0; burst < 200; burst++) terminal.type('sssss');
    await terminal.shows('step 1003');
  });

  test('that are unknown, Ctrl-F1 among them, do nothing', async () => {
    const terminal = await launch(['first-walk']);
    await terminal.press('\x1b[1;5P\x1b[[A\x1b[<0;1;1M\x1b]11;rgb:0/0/0\x07\x1bOQ\0s', 'step 1');
  });

  test.each([
    ['\x1b', '[B'],
    ['\x1b[', 'B'],
    ['\x1bO', 'B'],
  ])('split across packets as %j and %j are one key', async (head, tail) => {
    const terminal = await launch(['first-walk']);
    await terminal.press(`s${head}`, 'step 1');
    await terminal.press(tail, '12345010 [00');
  });

  test('after an Esc in the same packet still count', async () => {
    const terminal = await launch(['first-walk']);
    await terminal.press(`:abc${KEY.escape}s`, 'step 1');
  });

  test('in a paste are one unit: its second line is not taken for hotkeys', async () => {
    const terminal = await launch(['first-walk']);
    terminal.type('\x1b[200~set cr2 5\rset cpl');
    expect(await terminal.press(' 3\r\x1b[201~', '2 lines; Enter runs them all')).toContain('step 0');
    await terminal.press('\r', /CR2 00000005.*CPL 3/s);
  });
});

describe('the screen', () => {
  test("is the alternate one, is never cleared by a step, and the user's scrollback survives", async () => {
    const terminal = open('sh', ['-c', `seq 100; ${MMUDBG} first-walk; echo done`]);
    await terminal.shows('? help');
    expect(terminal.emulator.buffer.active.type).toBe('alternate');
    await terminal.press('c', 'has ended');
    await terminal.press('q', 'done');
    expect(terminal.output.split('\x1b[2J')).toHaveLength(2);
    expect(terminal.output).not.toContain('\x1b[3J');
    expect(terminal.emulator.buffer.normal.getLine(0).translateToString(true)).toBe('1');
    expect(terminal.lines.slice(-3, -1)).toEqual(['100', 'done']);
  });

  test('follows a resize, and says when it is too small', async () => {
    const terminal = await launch(['first-walk']);
    terminal.resize(130, 40);
    await terminal.shows('5 Program');
    terminal.resize(50, 10);
    await terminal.shows('needs 80×24');
    terminal.type('s');
    terminal.resize(80, 24);
    await terminal.shows('step 1');
  });

  test('is drawn in colour with CI=true, from the 16 colours alone', async () => {
    const codes = sgrCodes(await launch(['first-walk'], { env: { CI: 'true' } }));
    expect(codes).toContain(36);
    expect(codes.filter((code) => code > 7 && !(code >= 31 && code <= 36) && code !== 94)).toEqual([]);
  });

  test.each([
    [[], { NO_COLOR: '1' }],
    [['--no-color'], {}],
  ])('has no colour with %j %j', async (args, env) => {
    const terminal = await launch(['page-fault', ...args], { env });
    await terminal.press('n', 'FAULT');
    expect(Math.max(...sgrCodes(terminal))).toBeLessThan(30);
  });

  test.each([
    [['--ascii'], {}],
    [[], { LANG: 'C' }],
    [[], { LC_ALL: 'en_US.ISO-8859-1' }],
  ])('is ASCII with %j %j', async (args, env) => {
    const terminal = await launch(['self-map', ...args], { env, columns: 200, rows: 50 });
    await terminal.press('nn?', 'take one hardware step');
    expect(terminal.output.replace(/[\0-~]/g, '')).toBe('');
  });

  test('shows hostile text as text, and wide text within its frame', async () => {
    const script =
      'poke8 0 1b 5b 32 4a 07 9b\nprogram\n# 页表 \x1b]0;owned\x07 \u202e e\u0301 \u009b2J ページテーブル\nread 0 # \x1b[31m\necho \x1bc';
    const terminal = await launch([files.write('\x1b[5m表.mmu', script)], { columns: 120, rows: 30 });
    const titles = [];
    terminal.emulator.onTitleChange((title) => titles.push(title));
    await terminal.press('c', 'has ended');
    expect(titles).toEqual([]);
    expect(
      ['\x1b]', '\x07', '\x9b', '\u202e', '\x1b[5m', '\x1bc'].filter((sequence) =>
        terminal.output.includes(sequence),
      ),
    ).toEqual([]);
    const row = terminal.lines.findIndex((line) => line.includes('页表'));
    expect(terminal.cell(row, 119).getChars()).toBe('│');
  });

  test('is the same in tmux', async (context) => {
    if (spawnSync('tmux', ['-V']).error) context.skip('tmux is not installed');
    const tmux = (...args) =>
      spawnSync('tmux', ['-u', '-f', '/dev/null', '-S', files.path('tmux'), ...args], {
        encoding: 'utf8',
        env: { PATH: process.env.PATH, LANG: 'C.UTF-8' },
      }).stdout;
    const capture = () => tmux('capture-pane', '-p').trimEnd();
    onTestFinished(() => tmux('kill-server'));
    tmux('new-session', '-d', '-x', '80', '-y', '24', `${MMUDBG} self-map`);
    await vi.waitUntil(() => capture().includes('? help'), { timeout: 60_000 });
    for (let step = 0; step < 25; step++) tmux('send-keys', 's');
    const expected = await (await launch(['self-map'])).press('s'.repeat(25), /step 26.*\? help/s);
    await vi.waitFor(() => expect(capture()).toBe(expected), { timeout: 60_000 });
  });
});

describe('the terminal is restored', () => {
  /** The shell prints the terminal's modes before and after. */
  async function underShell(nodeOptions = '') {
    const terminal = open('sh', [
      '-c',
      `stty -g; sh -c 'echo pid $$; exec "$0" ${nodeOptions} "$1" first-walk' "${process.execPath}" "${BIN}"; echo status $?; stty -g; echo done`,
    ]);
    await terminal.shows('? help');
    return { terminal, pid: Number(/pid (\d+)/.exec(terminal.output)[1]) };
  }

  async function expectRestored(terminal, status) {
    await terminal.shows('done');
    const modes = terminal.output.match(/[\da-f]+(?::[\da-f]+){20,}/g);
    expect(modes).toEqual([modes[0], modes[0]]);
    expect(terminal.text).toContain(`status ${status}`);
    expect([terminal.emulator.buffer.active.type, terminal.emulator.modes]).toMatchObject([
      'normal',
      { bracketedPasteMode: false, wraparoundMode: true },
    ]);
    expect(terminal.output.lastIndexOf('\x1b[?25h')).toBeGreaterThan(
      terminal.output.lastIndexOf('\x1b[?25l'),
    );
  }

  test.each([
    ['q', 'q'],
    ['Ctrl-C', ctrl('c')],
    [':quit', ':quit\r'],
  ])('after %s', async (_name, keys) => {
    const { terminal } = await underShell();
    terminal.type(keys);
    await expectRestored(terminal, 0);
  });

  test.each([
    ['SIGTERM', 143],
    ['SIGINT', 130],
    ['SIGHUP', 129],
  ])('after %s', async (signal, status) => {
    const { terminal, pid } = await underShell();
    process.kill(pid, signal);
    await expectRestored(terminal, status);
  });

  test('after an internal error, which is told without a stack trace', async () => {
    const saboteur = files.write(
      'saboteur.cjs',
      "process.on('SIGUSR2', () => { throw new Error('sabotage'); });",
    );
    const { terminal, pid } = await underShell(`--require ${saboteur}`);
    process.kill(pid, 'SIGUSR2');
    await expectRestored(terminal, 70);
    expect(terminal.text).toContain('internal error: sabotage');
    expect(terminal.text).not.toMatch(/^\s+at /m);
  });

  test('on Ctrl-Z, and taken again by fg', async () => {
    const terminal = open('bash', ['--norc', '-i'], { env: { PS1: 'ready> ', HISTFILE: '/dev/null' } });
    await terminal.shows('ready>');
    await terminal.press(`${MMUDBG} first-walk\r`, '? help');
    await terminal.press(`s${ctrl('z')}`, 'Stopped');
    expect(terminal.emulator.buffer.active.type).toBe('normal');
    await terminal.press('fg\r', 'step 1');
    await terminal.press('s', 'step 2');
  });

  test('and after a hangup the program exits, and does not abort', async () => {
    const status = files.path('status');
    const terminal = open('sh', ['-c', `trap '' HUP; ${MMUDBG} first-walk; echo $? > ${status}`]);
    await terminal.shows('? help');
    terminal.child.destroy();
    await vi.waitFor(() => expect(spawnSync('cat', [status], { encoding: 'utf8' }).stdout).toBe('129\n'), {
      timeout: 60_000,
    });
  });

  test('before a file that cannot be opened is reported', async () => {
    const terminal = open(process.execPath, [BIN, 'nothing-like-it']);
    expect((await terminal.exited).exitCode).toBe(2);
    expect([terminal.emulator.buffer.active.type, terminal.text]).toEqual([
      'normal',
      expect.stringContaining('cannot open nothing-like-it'),
    ]);
  });
});

describe('without a usable terminal it is batch mode', () => {
  test('when stdin is not one', async () => {
    const terminal = open('sh', ['-c', `${MMUDBG} paging-off < /dev/null; echo status $?`]);
    expect(await terminal.shows(/status \d/)).toMatch(/goes straight to the bus.*status 0/s);
  });

  test('with TERM=dumb', async () => {
    const terminal = open(process.execPath, [BIN, 'paging-off'], { env: { TERM: 'dumb' } });
    expect((await terminal.exited).exitCode).toBe(0);
    expect(terminal.output).toContain('goes straight to the bus');
    expect(terminal.output).not.toContain('\x1b');
  });

  test('and with nothing to do it lists the fixtures', () => {
    expect(mmudbg([])).toMatchObject({ status: 0, stdout: expect.stringContaining('first-walk') });
  });
});

describe('long work', () => {
  test.each([
    ['Esc', KEY.escape],
    ['Ctrl-C', ctrl('c')],
  ])('shows progress, and %s interrupts it without quitting', async (_name, key) => {
    const terminal = await launch(['higher-half']);
    await terminal.press(':sweep 0 7fffffffffff\r', /sweeping: 0%.*Esc interrupts/);
    terminal.resize(100, 30);
    await terminal.shows(() => terminal.lines[29].includes('sweeping'));
    await terminal.press(key, 'interrupted');
    await terminal.press('NNs', /▸look up/);
  });

  test('says that the oldest steps were dropped', async () => {
    const terminal = await launch(['first-walk']);
    await terminal.press(':sweep 0 10000000\r', 'the oldest steps have been dropped');
    await terminal.press('C', 'older ones were dropped');
  });

  // Each frame has its own patience, which ends a hang. A limit on their sum would only measure the machine.
  test('and frames leave nothing behind: thousands of them fit a small heap', { timeout: 0 }, async () => {
    const terminal = await launch(commands('break miss', 'set cr0 80000001', 'sweep 0 ffffffff', 'delete'), {
      // With the default young generation, which so small an old one cannot take in, V8 spends half its time collecting.
      nodeOptions: ['--max-old-space-size=32', '--max-semi-space-size=4'],
      columns: 200,
      rows: 50,
    });
    for (let step = 1; step <= 2500; step++)
      await terminal.press('n', `read ${(step * 4096 - 4096).toString(16).padStart(8, '0')} =`);
    await terminal.press('q', () => terminal.emulator.buffer.active.type === 'normal');
    expect((await terminal.exited).exitCode).toBe(0);
  });
});
