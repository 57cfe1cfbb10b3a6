import { stripVTControlCharacters } from 'node:util';
import type { QemuProcess } from './qemu-process.ts';

/** Ctrl-], as in telnet. */
const BREAK_KEY = 0x1d;
const [CTRL_A, CTRL_C, QUIT_KEY] = [0x01, 0x03, 0x78];
const KEPT_BYTES = 64 * 1024;

export interface ConsoleStyle {
  /** Where the guest's output goes. */
  readonly output: NodeJS.WriteStream;
  /** Whether standard input is the guest's. */
  readonly hasInput: boolean;
}

/** An interface that has the terminal while the guest is stopped. */
export interface ConsoleHost {
  lend(): void;
  reclaim(): void;
}

/** Relays between the user's terminal and QEMU. A paused QEMU that had the terminal itself would steal keys. */
export class GuestConsole {
  /** Without it, Ctrl-] is a key like any other. */
  onBreakKey: (() => void) | undefined;
  /** Set where QEMU's own handling of Ctrl-A has been taken out. */
  onQuitKey: (() => void) | undefined;
  host: ConsoleHost | undefined;
  private isAfterEscape = false;
  private kept = Buffer.alloc(0);
  /** What came while the interface had the screen. */
  private unshown = Buffer.alloc(0);
  private isShown = false;
  private isListening = false;

  constructor(
    private readonly qemu: QemuProcess,
    private readonly style: ConsoleStyle,
    private readonly passesSignals: boolean,
  ) {
    qemu.output?.on('data', (data: Buffer) => this.show(data, style.output));
    qemu.child.stderr.on('data', (data: Buffer) => this.show(data, process.stderr));
    // With nobody reading, QEMU would have died of SIGPIPE.
    style.output.on('error', () => qemu.child.kill('SIGTERM'));
  }

  /** The last lines, as plain text. */
  get lines(): string[] {
    const lines = stripVTControlCharacters(this.kept.toString('utf8')).split(/\r*\n/);
    if (lines.at(-1) === '') lines.pop();
    return lines.map((line) => line.split('\r').findLast(Boolean) ?? '');
  }

  /** Gives the guest the screen and the keys. */
  open(): void {
    const { stdin } = process;
    // Until the guest first runs, all that comes is QEMU's warnings.
    if (!this.host) this.showUnshown(process.stderr);
    this.host?.lend();
    this.isShown = true;
    this.showUnshown(this.style.output);
    if (!this.style.hasInput || this.isListening) return;
    this.isListening = true;
    if (stdin.isTTY) stdin.setRawMode(true);
    stdin.on('data', this.relay).on('end', this.endInput).on('error', this.endInput).resume();
  }

  showUnshown(stream: NodeJS.WriteStream): void {
    if (this.unshown.length > 0) stream.write(this.unshown);
    this.unshown = Buffer.alloc(0);
  }

  /** Takes the keys back. */
  close(): void {
    const { stdin } = process;
    if (this.isListening) {
      stdin.off('data', this.relay).off('end', this.endInput).pause();
      if (stdin.isTTY) stdin.setRawMode(false);
      stdin.off('error', this.endInput);
    }
    this.isListening = false;
    if (this.host) this.hide();
    this.host?.reclaim();
  }

  /** Output is kept for later, since something else has the screen. */
  hide(): void {
    this.isShown = false;
  }

  /** A line of ours among the guest's. */
  remark(text: string): void {
    if (this.host && !this.isShown) return;
    this.endLine();
    process.stderr.write(`mmudbg: ${text}\n`);
  }

  /** So that what follows does not begin in the middle of the guest's line. */
  endLine(): void {
    if (this.kept.length > 0 && this.kept.at(-1) !== 0x0a) this.show(Buffer.from('\n'), this.style.output);
  }

  private show(data: Buffer, stream: NodeJS.WriteStream): void {
    this.kept = Buffer.concat([this.kept, data]).subarray(-KEPT_BYTES);
    if (this.isShown) stream.write(data);
    else this.unshown = Buffer.concat([this.unshown, data]).subarray(-KEPT_BYTES);
  }

  private withoutEscapes(bytes: Buffer): Buffer {
    if (!this.onQuitKey) return bytes;
    const passes = (byte: number) => {
      const wasEscape = this.isAfterEscape;
      this.isAfterEscape = !wasEscape && byte === CTRL_A;
      if (!wasEscape || byte === CTRL_A) return !this.isAfterEscape;
      if (byte === QUIT_KEY) this.onQuitKey?.();
      else this.remark("while it records, only Ctrl-A x works; for QEMU's monitor, give --no-record");
      return false;
    };
    return Buffer.from(bytes.filter(passes));
  }

  private readonly endInput = (): void => void this.qemu.input.end();

  private readonly relay = (data: Buffer | string): void => {
    const { stdin } = process;
    const bytes = this.withoutEscapes(Buffer.from(data));
    const breakAt = this.onBreakKey ? bytes.indexOf(BREAK_KEY) : -1;
    if (stdin.isTTY && !this.passesSignals && bytes.includes(CTRL_C)) this.qemu.child.kill('SIGINT');
    const hasRoom = this.qemu.input.write(breakAt < 0 ? bytes : bytes.subarray(0, breakAt));
    if (breakAt >= 0) this.onBreakKey?.();
    if (hasRoom || stdin.isTTY) return;
    stdin.pause();
    this.qemu.input.once('drain', () => this.isListening && stdin.resume());
  };
}
