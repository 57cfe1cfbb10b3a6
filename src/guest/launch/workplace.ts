import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withFile } from '../../sources/files/file-error.ts';
import { makeFifos } from './fifo.ts';

/** Making them takes a process, so enough for a run and its replays are made at once. */
const FIFOS_AT_ONCE = 8;

/** The path of a unix socket has about a hundred bytes at most, and one with % cannot be a log. */
const USABLE_PARENT = /^[^%]{1,60}$/;

/** Reads a list of process ids until our end of the pipe closes, which even SIGKILL brings about. */
const WATCHDOG = `trap '' HUP INT TERM
while read -r line; do live=$line; done
if [ -n "$live" ]; then kill $live; sleep 1; for pid in $live; do kill -0 $pid && kill -KILL $pid; done; fi
rm -rf -- "$1"`;

function startWatchdog(folder: string): ChildProcess {
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'mmudbg-watchdog', folder], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  watchdog.on('error', () => {}).unref();
  (watchdog.stdin as Socket).on('error', () => {}).unref();
  return watchdog;
}

/** A private folder for sockets and logs, and the QEMUs that use it. Neither outlives this process. */
export class Workplace {
  private readonly folder: string;
  private watchdog: ChildProcess | undefined;
  private readonly children = new Set<ChildProcess>();
  private names = 0;
  private spareFifos: string[] = [];

  constructor() {
    const parent = USABLE_PARENT.test(tmpdir()) ? tmpdir() : '/tmp';
    this.folder = withFile('write', parent, () => mkdtempSync(join(parent, 'mmudbg-')));
  }

  /** A path that is not in use yet. */
  path(purpose: string): string {
    return join(this.folder, `${purpose}-${++this.names}`);
  }

  /** The path of a FIFO that is not in use yet. */
  fifo(): string {
    if (this.spareFifos.length === 0) {
      const paths = Array.from({ length: FIFOS_AT_ONCE }, () => this.path('pipe'));
      makeFifos(paths);
      this.spareFifos = paths;
    }
    return this.spareFifos.pop() as string;
  }

  guard(child: ChildProcess): void {
    this.watchdog ??= startWatchdog(this.folder);
    this.children.add(child);
    this.tellWatchdog();
    child.on('exit', () => {
      this.children.delete(child);
      this.tellWatchdog();
    });
  }

  close(): void {
    for (const child of this.children) child.kill('SIGKILL');
    this.children.clear();
    rmSync(this.folder, { recursive: true, force: true });
    this.watchdog?.kill('SIGKILL');
  }

  private tellWatchdog(): void {
    this.watchdog?.stdin?.write(`${[...this.children].map(({ pid }) => pid).join(' ')}\n`);
  }
}
