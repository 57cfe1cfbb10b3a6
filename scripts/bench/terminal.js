// The interface, in a pty of 120×40. No emulator reads the output, so that it takes no time from the program.
import { readFileSync } from 'node:fs';
import pty from '@lydell/node-pty';
import { BIN, ENV, inTurns, print, printRatio, timeNode } from './measure.js';

/** A frame has ended when nothing follows it for this long. */
const QUIET_MS = 25;
const PATIENCE_MS = 60_000;

export class Process {
  constructor(command, args) {
    this.startedAt = performance.now();
    this.child = pty.spawn(command, args, { cols: 120, rows: 40, env: ENV });
    this.child.onData((data) => this.onData?.(data));
  }

  /** Resolves with the time of the output that holds `marker`. */
  until(marker) {
    let seen = '';
    return new Promise((resolve, reject) => {
      setTimeout(
        () => reject(new Error(`never saw ${marker}, only ${JSON.stringify(seen)}`)),
        PATIENCE_MS,
      ).unref();
      this.onData = (data) => {
        seen = seen.slice(-200) + data;
        if (seen.includes(marker)) resolve(performance.now());
      };
    });
  }

  /** The time from a key to the last byte of the answer, and the size of that answer. */
  frame(key, quietMs = QUIET_MS) {
    return new Promise((resolve, reject) => {
      let bytes = 0;
      let timer = setTimeout(
        () => reject(new Error(`no answer to ${JSON.stringify(key)}`)),
        PATIENCE_MS / 10,
      );
      const start = performance.now();
      this.onData = (data) => {
        const ms = performance.now() - start;
        bytes += Buffer.byteLength(data);
        clearTimeout(timer);
        timer = setTimeout(() => resolve({ ms, bytes }), quietMs);
      };
      this.child.write(key);
    });
  }

  megabytes(field) {
    return (
      Number(
        new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${this.child.pid}/status`, 'utf8'))[1],
      ) / 1024
    );
  }

  kill() {
    this.child.kill('SIGKILL');
  }
}

export async function started(args) {
  const mmudbg = new Process(process.execPath, [BIN, ...args]);
  mmudbg.firstFrameMs = (await mmudbg.until('help')) - mmudbg.startedAt;
  return mmudbg;
}

export async function starts() {
  const firstFrame = async () => {
    const mmudbg = await started(['first-walk']);
    mmudbg.kill();
    return mmudbg.firstFrameMs;
  };
  const [node, frame, batch] = await inTurns(21, [
    () => timeNode(['-e', '0']),
    firstFrame,
    () => timeNode([BIN, '--batch', 'first-walk']),
  ]);
  printRatio('start to first frame', frame, '`node -e 0`', node, 5);
  printRatio('batch start, running `first-walk`', batch, '`node -e 0`', node, 2.5);
}

const entries = (table, count, value) =>
  Array.from(
    { length: count / 256 },
    (_, part) =>
      `${table(part)} ${Array.from({ length: 256 }, (_, index) => value(part * 256 + index).toString(16)).join(' ')}`,
  );
const narrow = (base, value) => entries((part) => `poke32 ${(base + part * 1024).toString(16)}`, 1024, value);
const wide = (base, value) => entries((part) => `poke64 ${(base + part * 2048).toString(16)}`, 512, value);
const PAGING_ON = ['set cr3 1000', 'set cr0 80010011'];
const SMALL_PAGES = [
  ...narrow(0x1000, () => 0x2003),
  ...narrow(0x2000, (page) => 0x400003 + page * 4096),
  ...PAGING_ON,
];
const LONG_MODE = [
  'set cr4 20',
  'set efer d00',
  'poke64 1000 2003',
  ...wide(0x2000, () => 0x3003),
  ...wide(0x3000, () => 0x4003),
  ...wide(0x4000, (page) => 0x400003 + page * 4096),
  ...PAGING_ON,
];

async function sweepRate(mmudbg, sweep, count) {
  const start = performance.now();
  const done = mmudbg.until('0xd0e');
  mmudbg.child.write(`:${sweep}\r:set cr2 d0e\r:get cr2\r`);
  return (1000 * count) / ((await done) - start);
}

export async function sweeps() {
  const cases = [
    ['TLB hits', SMALL_PAGES, 'sweep 0 989680 1', 10_000_000, 1_000_000],
    ['2-level walks', SMALL_PAGES, 'sweep 0 100000000', 2 ** 20, 1_000_000],
    ['4-level walks', LONG_MODE, 'sweep 0 100000000', 2 ** 20, 1_000_000],
  ];
  for (const [what, setUp, sweep, count, least] of cases) {
    const mmudbg = await started(['-e', setUp.join('\n')]);
    const rate = await sweepRate(mmudbg, sweep, count);
    const thousands = (value) => `${Math.round(value / 1000).toLocaleString('en')} k/s`;
    print(
      `\`sweep\`, ${what}`,
      thousands(rate),
      '',
      '',
      `at least ${thousands(least)}${rate >= least ? '' : ': **missed**'}`,
    );
    if (count === 10_000_000) {
      const first = mmudbg.megabytes('VmHWM');
      await sweepRate(mmudbg, sweep, count);
      const second = mmudbg.megabytes('VmHWM');
      print(
        'peak memory, 10 M and then 20 M accesses',
        `${first.toFixed(0)} MB, ${second.toFixed(0)} MB`,
        '',
        '',
        `flat, under 300 MB${second < 300 ? '' : ': **missed**'}`,
      );
    }
    mmudbg.kill();
  }
}
