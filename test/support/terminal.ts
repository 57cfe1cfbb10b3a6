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

class TestTerminal extends VirtualTerminal {
  /** Waits until all that was typed has been drawn: it has the whole screen drawn again, and sees that end. */
  async settled() {
    const clears = () => this.output.split('\x1b[2J').length;
    const before = clears();
    await this.press(ctrl('l'), () => clears() > before);
    let length = -1;
    while (length !== this.output.length || !this.lines.at(-1)) {
      length = this.output.length;
      await new Promise((resolve) => this.emulator.write('', () => setImmediate(resolve)));
    }
    return this.text;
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

export function open(command, args, options) {
  const terminal = new TestTerminal(command, args, options);
  onTestFinished(() => terminal.kill());
  return terminal;
}

/** The built program in a real pty, once it has drawn its first screen. */
export async function launch(args, { bin = BIN, nodeOptions = [], ready = '? help', ...options } = {}) {
  const terminal = open(process.execPath, [...nodeOptions, bin, ...args], options);
  await terminal.shows(ready);
  return terminal;
}
