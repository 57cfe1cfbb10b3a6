import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { VirtualTerminal } from '../../scripts/virtual-terminal.js';
import { BIN } from './files.ts';

export const KEY = {
  up: '\x1b[A',
  down: '\x1b[B',
  right: '\x1b[C',
  left: '\x1b[D',
  escape: '\x1b',
  pageDown: '\x1b[6~',
  pageUp: '\x1b[5~',
  backspace: '\x7f',
};
export const ctrl = (letter) => String.fromCharCode(letter.charCodeAt(0) - 96);

// The program writes a frame at once, but a pty delivers it in pieces, and nothing in it says where it ends.
// So `launch` has each write put between two noncharacters, which the terminal takes out again.
const [BEGIN, END] = ['\ufdd0', '\ufdd1'];
const MARK_WRITES = join(import.meta.dirname, 'mark-writes.cjs');

class TestTerminal extends VirtualTerminal {
  #unfinished = '';

  /** Holds a marked write back until all of it has come, so that no test sees half a frame. */
  receive(data) {
    const text = this.#unfinished + data;
    const begin = text.lastIndexOf(BEGIN);
    const whole = begin > text.lastIndexOf(END) ? begin : text.length;
    this.#unfinished = text.slice(whole);
    if (whole > 0) super.receive(text.slice(0, whole).replaceAll(BEGIN, '').replaceAll(END, ''));
  }

  /** Waits until all that was typed has been drawn: it has the whole screen drawn again, and sees that frame. */
  settled() {
    const clears = () => this.output.split('\x1b[2J').length;
    const before = clears();
    return this.press(ctrl('l'), () => clears() > before);
  }

  /** The rows of the pane whose title holds `name`, on a screen where it has the full width. */
  pane(name) {
    const top = this.lines.findIndex((line) => line.startsWith('┌') && line.includes(name));
    const bottom = this.lines.findIndex((line, row) => row > top && line.startsWith('└'));
    return this.lines.slice(top + 1, bottom).map((line) => line.slice(1, -1).trimEnd());
  }

  /** The first cell of some text on the screen. */
  cellOf(text) {
    const row = this.lines.findIndex((line) => line.includes(text));
    return this.cell(row, this.lines[row].indexOf(text));
  }
}

export function open(command, args, options = {}) {
  const env = { GLIBC_TUNABLES: process.env.GLIBC_TUNABLES, ...options.env };
  const terminal = new TestTerminal(command, args, { ...options, env });
  onTestFinished(() => terminal.kill());
  return terminal;
}

/** The built program in a real pty, once it has drawn its first screen. Its screen only ever shows whole frames. */
export async function launch(args, { bin = BIN, nodeOptions = [], ready = '? help', ...options } = {}) {
  const terminal = open(process.execPath, ['--require', MARK_WRITES, ...nodeOptions, bin, ...args], options);
  await terminal.shows(ready);
  return terminal;
}
