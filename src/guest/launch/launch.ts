// Starts QEMU held at reset, with its stub and its log in our hands.

import { closeSync, openSync, writeSync } from 'node:fs';
import type { LoggedEvent, TrapLogReader } from '../../arch/contract/trap-log.ts';
import { withFile } from '../../sources/files/file-error.ts';
import { Connection } from '../stub/connection.ts';
import { Custody } from '../stub/custody.ts';
import type { Stub } from '../stub/stub.ts';
import type { CommandLine, Option } from './command-line.ts';
import { LogPipe } from './log-pipe.ts';
import type { PacedInput } from './paced-input.ts';
import { QemuProcess } from './qemu-process.ts';
import { ShutdownLog } from './shutdown-log.ts';
import type { Workplace } from './workplace.ts';

/** Our own QEMU is not taken for dead as soon as a stranger's: a busy machine may starve it. */
const SILENCE_MS = 20_000;
const EXIT_MS = 1000;

export class Launch {
  onEvent: (event: LoggedEvent) => void = () => {};
  readonly shutdowns = new ShutdownLog();
  readonly qemu: QemuProcess;
  readonly log: LogPipe;
  reader: TrapLogReader | undefined;
  private readonly socket: string;
  private connection: Connection | undefined;
  /** Where the user wants the log. */
  private copy: number | undefined;

  /** A replay leaves the user's `-d` and `-D` alone. */
  constructor(
    private readonly command: CommandLine,
    options: readonly Option[],
    workplace: Workplace,
    private readonly isReplay: boolean,
    paced?: PacedInput,
  ) {
    const { logFile, logItems } = command;
    if (!isReplay)
      this.copy = logFile === undefined ? 2 : withFile('write', logFile, () => openSync(logFile, 'w'));
    this.socket = workplace.path('stub');
    this.log = new LogPipe(workplace.fifo());
    const words = [
      ...options,
      ...command.watching(this.socket, command.logsFromStart ? this.log.path : undefined),
    ];
    this.qemu = new QemuProcess(command.program, words, workplace, { paced, hasOutput: !isReplay });
    const wantsTraps = logItems.includes('int');
    const wantsResets = logItems.includes('cpu_reset');
    this.log.onLine = (line) => {
      if (this.shutdowns.take(line)) return;
      const isOurs = this.reader?.take(line) ?? false;
      const isWanted = isOurs
        ? wantsTraps || (wantsResets && /^(?:CPU Reset|Triple)/.test(line))
        : logItems.length > 0;
      if (isWanted) this.pass(line);
    };
  }

  async connect(): Promise<{ custody: Custody; stub: Stub }> {
    const { qemu, command } = this;
    // It brings every machine with it, which would delay QEMU's start.
    const { Stub } = await import('../stub/stub.ts');
    this.connection = new Connection(this.socket, SILENCE_MS, await qemu.connection(this.socket));
    const custody = new Custody(this.connection);
    try {
      const stub = await Stub.open(custody);
      const { log } = stub.profile;
      const items = [
        ...command.logItems,
        'int',
        ...(log.otherItems ?? []),
        ...(this.isReplay ? [] : ShutdownLog.ITEMS),
      ];
      await Promise.all([
        command.logsFromStart || this.connection.monitor(`logfile ${JSON.stringify(this.log.path)}`),
        this.connection.monitor(`log ${items.join(',')}`),
      ]);
      this.reader = log.reader((event) => this.onEvent(event), command.hasFirmware);
      return { custody, stub };
    } catch (error) {
      throw (await this.hasEnded()) ? qemu.startFailure() : error;
    }
  }

  /** Whether a lost connection is QEMU's own end. */
  async hasEnded(): Promise<boolean> {
    return this.connection?.failure !== undefined && this.qemu.endsWithin(EXIT_MS);
  }

  /** As Ctrl-A x would. */
  quit(): void {
    this.qemu.child.stderr.removeAllListeners('data').resume();
    this.qemu.child.kill('SIGTERM');
  }

  /** The guest must be stopped. `quit` keeps the status that the guest asked for, and prints nothing. */
  async end(): Promise<void> {
    const canAsk =
      this.connection !== undefined && !this.connection.failure && this.qemu.status === undefined;
    if (canAsk) this.connection?.monitor('quit').catch(() => {});
    await this.qemu.end(canAsk);
    this.log.close();
    if (this.copy !== undefined && this.copy !== 2) closeSync(this.copy);
    this.copy = undefined;
  }

  private pass(line: string): void {
    try {
      if (this.copy === 2) process.stderr.write(`${line}\n`, 'latin1');
      else if (this.copy !== undefined) writeSync(this.copy, `${line}\n`, null, 'latin1');
    } catch {
      // QEMU too goes on when its log's disk is full.
    }
  }
}
