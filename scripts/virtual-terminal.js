// A real pty whose output goes through a terminal emulator. The tests, the benchmark and the README's picture use it.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pty from '@lydell/node-pty';
import xterm from '@xterm/headless';

const PATIENCE_MS = 60_000;

export class VirtualTerminal {
  /** Everything that the program has written, as far as the screen shows it. */
  output = '';
  #listeners = new Set();

  constructor(command, args, { columns = 80, rows = 24, env = {}, cwd } = {}) {
    this.emulator = new xterm.Terminal({ cols: columns, rows, allowProposedApi: true });
    const { PATH, HOME } = process.env;
    // Edits that are kept at exit must not land among the user's own.
    const XDG_STATE_HOME = join(tmpdir(), 'mmudbg-test-state');
    const fullEnv = { PATH, HOME, XDG_STATE_HOME, TERM: 'xterm-256color', LANG: 'C.UTF-8', ...env };
    this.child = pty.spawn(command, args, { cols: columns, rows, cwd, env: fullEnv, name: fullEnv.TERM });
    this.child.onData((data) => this.receive(data));
    /** Resolves with `{ exitCode, signal }`, once the emulator has caught up. */
    this.exited = new Promise((resolve) =>
      this.child.onExit((exit) => this.emulator.write('', () => resolve(exit))),
    );
  }

  receive(data) {
    this.emulator.write(data, () => {
      this.output += data;
      for (const listener of this.#listeners) listener();
    });
  }

  get lines() {
    const buffer = this.emulator.buffer.active;
    return Array.from({ length: this.emulator.rows }, (_, row) =>
      buffer
        .getLine(buffer.baseY + row)
        .translateToString()
        .trimEnd(),
    );
  }

  get text() {
    return this.lines.join('\n');
  }

  cell(row, column) {
    const buffer = this.emulator.buffer.active;
    return buffer.getLine(buffer.baseY + row).getCell(column);
  }

  type(keys) {
    this.child.write(keys);
  }

  resize(columns, rows) {
    this.emulator.resize(columns, rows);
    this.child.resize(columns, rows);
  }

  /** Waits until the screen holds some text, matches a pattern or satisfies a function. */
  shows(marker) {
    const holds = () =>
      typeof marker === 'string'
        ? this.text.includes(marker)
        : marker.test
          ? marker.test(this.text)
          : marker(this);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`never saw ${marker} on:\n${this.text}`)), PATIENCE_MS);
      const listener = () => {
        if (!holds()) return;
        clearTimeout(timer);
        this.#listeners.delete(listener);
        resolve(this.text);
      };
      this.#listeners.add(listener);
      listener();
    });
  }

  press(keys, marker) {
    this.type(keys);
    return this.shows(marker);
  }

  kill(signal = 'SIGKILL') {
    this.child.kill(signal);
    return this.exited;
  }
}
