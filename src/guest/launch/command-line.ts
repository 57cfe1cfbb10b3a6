// The user's QEMU command: what it asks for, and what is left of it once the stub and the log are ours.
import { basename } from 'node:path';
import { InputError } from '../../core/input-error.ts';

/** One option with its value, or a lone word. */
export type Option = readonly [name: string, value?: string];

/** QEMU's options that take no value. Any other word after an option is that option's. */
const SWITCHES = new Set(
  `S s nographic no-reboot no-shutdown enable-kvm snapshot daemonize nodefaults no-user-config full-screen no-acpi no-hpet
   no-fd-bootchk usb semihosting singlestep one-insn-per-tb mem-prealloc preconfig only-migratable win2k-hack portrait
   old-param enable-sync-profile perfmap jitdump xen-attach xen-domid-restrict curses sdl h help version audio-help`.split(
    /\s+/,
  ),
);
const TAKEN_OVER = ['-s', '-gdb', '-S', '-d', '-D'];
const ACCELERATORS = /\b(?:kvm|hvf|whpx|nvmm|hax|xen)\b/;

export class CommandLine {
  readonly options: readonly Option[];

  constructor(
    readonly program: string,
    words: readonly string[],
  ) {
    const options: Option[] = [];
    for (let index = 0; index < words.length; index++) {
      const word = words[index] ?? '';
      const name = word.replace(/^--(?=.)/, '-');
      const value = word.startsWith('-') && !SWITCHES.has(name.slice(1)) ? words[++index] : undefined;
      options.push(value === undefined ? [word.startsWith('-') ? name : word] : [name, value]);
    }
    this.options = options;
  }

  has(...names: string[]): boolean {
    return this.options.some(([name]) => names.includes(name));
  }

  values(...names: string[]): string[] {
    return this.options.flatMap(([name, value]) =>
      names.includes(name) && value !== undefined ? value : [],
    );
  }

  /** Such as `--version` or `-cpu help`: QEMU prints, and starts no guest. */
  get onlyAsks(): boolean {
    const listings = this.values('-M', '-machine', '-cpu', '-device', '-accel', '-d', '-display', '-object');
    return this.has('-h', '-help', '-version') || listings.some((value) => /(?:^|,)(?:help|\?)$/.test(value));
  }

  /** The CPU is a real one, whose traps QEMU does not see. */
  get isAccelerated(): boolean {
    const machines = this.values('-M', '-machine').map((value) => /\baccel=(\w+)/.exec(value)?.[1] ?? '');
    const [first = ''] = [...this.values('-accel'), ...machines].filter(Boolean);
    return this.has('-enable-kvm') || ACCELERATORS.test(first || basename(this.program));
  }

  /** A stop that meets a reset deadlocks a recording QEMU, and on a PC every triple fault is a reset. */
  get againstReset(): Option[] {
    return /riscv|aarch64/.test(basename(this.program)) ? [] : [['-no-reboot']];
  }

  get kernel(): string | undefined {
    return this.values('-kernel').at(-1);
  }

  get hasFirmware(): boolean {
    return this.kernel !== undefined && this.values('-bios').at(-1) !== 'none';
  }

  /** Whether Ctrl-C is the guest's. Otherwise it ends QEMU. */
  get passesSignals(): boolean {
    const consoles = this.values('-serial', '-chardev');
    const isDefaultConsole =
      this.has('-nographic') && !this.has('-serial', '-monitor', '-qmp', '-mon', '-nodefaults');
    return (
      isDefaultConsole || consoles.some((value) => value === 'mon:stdio' || /^stdio,.*signal=off/.test(value))
    );
  }

  /** The items of the user's own `-d`, of which the last counts. */
  get logItems(): string[] {
    return (this.values('-d').at(-1) ?? '').split(',').filter((item) => item && item !== 'tid');
  }

  /** The user's items may have something to say before the guest runs. Ours do not. */
  get logsFromStart(): boolean {
    return this.logItems.length > 0;
  }

  get logFile(): string | undefined {
    return this.values('-D').at(-1);
  }

  /** What the user should know about the options that are dropped. */
  get notes(): string[] {
    const dropped = ['-s', '-gdb', '-S'].filter((name) => this.has(name));
    return dropped.length > 0
      ? [`left out ${dropped.join(' and ')}: QEMU has one debugger, which is now mmudbg`]
      : [];
  }

  refuseUnwatchable(): void {
    if (this.has('-daemonize'))
      throw new InputError(
        'with -daemonize, QEMU would outlive mmudbg',
        'leave it out, or add -s and use --attach :1234',
      );
    if (this.has('-curses') || this.values('-display').some((value) => value.startsWith('curses')))
      throw new InputError(
        'the curses display needs the terminal to itself',
        'use -nographic or a window, or add -s and use --attach :1234',
      );
  }

  /** Without the options that `watching` replaces. */
  get ownOptions(): Option[] {
    return this.options.filter(([name]) => !TAKEN_OVER.includes(name));
  }

  /** QEMU starts held, and stays after the guest's end, so that both can be looked at. `log` is for one that `logsFromStart`. */
  watching(socket: string, log: string | undefined): Option[] {
    return [
      ['-S'],
      ['-gdb', `unix:${socket.replaceAll(',', ',,')},server=on,wait=off`],
      ...(log ? [['-d', this.logItems.join(',')] as const, ['-D', log] as const] : []),
      ['-no-shutdown'],
      // Without a log, a triple fault can only be worked out from the registers, which a reset clears.
      ...(this.isAccelerated ? [['-no-reboot'] as const] : []),
    ];
  }
}
