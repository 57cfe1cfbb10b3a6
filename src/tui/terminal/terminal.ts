import { closeSync } from 'node:fs';
import { SIGNAL_STATUS } from '../../task/signals.ts';
import { type Key, KeyDecoder } from './keys.ts';
import { Screen } from './screen.ts';

/** The alternate screen, no cursor, no wrapping, and pastes in brackets. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h';
/** It gives up the scrolling region, and erases the panes: after a resize, tmux would reflow them into the shell's screen. */
const LEAVE = '\x1b[m\x1b[r\x1b[H\x1b[J\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l';

/** Wider or taller than any real terminal; it bounds the cost of a frame. */
const MAX_SIZE = 1000;

export interface TerminalEvents {
  keys(keys: Key[]): void;
  /** The screen has to be drawn again, perhaps at another size. */
  invalidated(): void;
  /** A signal or a hangup asks for the end. */
  ended(status: number): void;
}

/** Owns the raw terminal, and gives it back as it was by every way out. */
export class Terminal {
  private screen = new Screen(0, 0);
  private entered = false;
  private hungUp = false;
  private isLent = false;
  private readonly decoder: KeyDecoder;

  constructor(private readonly events: TerminalEvents) {
    const { stdin, stdout } = process;
    this.decoder = new KeyDecoder(events.keys);
    const hangUp = () => {
      this.hungUp = true;
      events.ended(SIGNAL_STATUS.SIGHUP);
    };
    stdin
      .setEncoding('utf8')
      .on('data', (data: string) => this.isLent || this.decoder.feed(data))
      .resume();
    stdin.on('end', hangUp).on('error', hangUp);
    stdout.on('error', hangUp).on('resize', () => this.refresh());
    for (const [signal, status] of Object.entries(SIGNAL_STATUS))
      process.on(signal, () => events.ended(status));
    process.on('SIGTSTP', this.suspend);
    process.on('exit', (status) => {
      this.leave();
      // Node restores the terminal's modes as it exits, and aborts if the terminal has gone.
      if (this.hungUp || status === SIGNAL_STATUS.SIGHUP)
        for (const descriptor of [0, 1, 2]) closeSync(descriptor);
    });
    this.enter();
  }

  get columns(): number {
    return this.screen.columns;
  }

  get rows(): number {
    return this.screen.height;
  }

  /** One write a frame, so that nothing half drawn is ever seen. */
  show(frame: readonly string[]): void {
    const update = this.entered ? this.screen.update(frame) : '';
    if (update) process.stdout.write(update);
  }

  refresh(): void {
    this.resetScreen();
    this.events.invalidated();
  }

  /** Ctrl-Z. It stops the whole process group, as the terminal would have, so that a wrapper such as npm stops too. */
  readonly suspend = (): void => {
    this.leave();
    process.off('SIGTSTP', this.suspend);
    process.kill(0, 'SIGTSTP');
    // Runs once we are continued, or at once where there is no job control to stop us.
    setTimeout(() => {
      process.on('SIGTSTP', this.suspend);
      this.enter();
      // A resize while we were stopped has not been seen.
      process.kill(process.pid, 'SIGWINCH');
      this.events.invalidated();
    }, 50);
  };

  /** Gives the screen and the keys to a guest's console. */
  lend(): void {
    this.isLent = true;
    this.leave();
  }

  reclaim(): void {
    this.isLent = false;
    this.enter();
    process.stdin.resume();
    this.events.invalidated();
  }

  close(): void {
    this.decoder.stop();
    this.leave();
    process.stdin.pause();
  }

  private enter(): void {
    process.stdin.setRawMode(true);
    process.stdout.write(ENTER);
    this.entered = true;
    this.resetScreen();
  }

  private leave(): void {
    if (!this.entered || this.hungUp) return;
    this.entered = false;
    process.stdout.write(LEAVE);
    process.stdin.setRawMode(false);
  }

  private resetScreen(): void {
    // A serial line reports no size at all.
    const { columns, rows } = process.stdout;
    this.screen = new Screen(Math.min(columns || 80, MAX_SIZE), Math.min(rows || 24, MAX_SIZE));
  }
}
