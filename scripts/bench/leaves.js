// `why` and `check` beside `map`, on millions of leaves.
import { spawnSync } from 'node:child_process';
import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, ENV, inTurns, PAGING_ON, PEAK_REPORTER, print, printRatio } from './measure.js';
import { started } from './terminal.js';

const QUESTIONS = ['why 0x7000000000', 'check'];
const FIRST_TABLE = 0x100000;
const FIRST_FRAME = 0x10000;
/** Which frame each page maps: the next, or one that continues no run. */
const LAYOUTS = { 'in order': (page) => page, scattered: (page, pages) => (page * 7919) % pages };
/** Esc is pressed at these fractions of the time that the command takes. */
const MOMENTS = [0.1, 0.3, 0.5, 0.7];

const PATIENCE_MS = 500;

/** A sparse raw image with 4-level tables at 0x1000. */
function writeImage(path, millions, frameOf) {
  const tables = Math.ceil((millions * 1e6) / 512);
  const pages = tables * 512;
  const image = Buffer.alloc(FIRST_TABLE + tables * 4096);
  const link = (table, index, target) => image.writeUIntLE(target + 3, table + index * 8, 6);
  link(0x1000, 0, 0x2000);
  for (let table = 0; table < tables; table++) {
    link(0x2000, table >> 9, 0x3000 + (table >> 9) * 4096);
    link(0x3000, table, FIRST_TABLE + table * 4096);
  }
  for (let page = 0; page < pages; page++)
    link(FIRST_TABLE, page, (FIRST_FRAME + frameOf(page, pages)) * 4096);
  writeFileSync(path, image);
  truncateSync(path, (FIRST_FRAME + pages) * 4096);
}

function measure(path, command) {
  const start = performance.now();
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--import', PEAK_REPORTER, BIN, path, ...PAGING_ON, '-e', command],
    { env: ENV, encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'] },
  );
  if (status !== 0) throw new Error(`${command} failed: ${stderr}`);
  return { ms: performance.now() - start, megabytes: Number(stderr.trim().split('\n').at(-1)) / 1024 };
}

/** From Esc until the interface says that it has stopped; NaN if the work had ended by then. */
async function escapeTime(path, command, afterMs, workMs) {
  const mmudbg = await started([path, ...PAGING_ON]);
  try {
    mmudbg.child.write(`:${command}\r`);
    await sleep(afterMs);
    const stopped = mmudbg.until('interrupted').catch(() => Number.NaN);
    const start = performance.now();
    mmudbg.child.write('\x1b');

    const stoppedAt = await Promise.race([stopped, sleep(workMs + PATIENCE_MS, Number.NaN)]);
    return stoppedAt - start;
  } finally {
    mmudbg.kill();
  }
}

async function printEscape(path, command, workMs, where) {
  const times = [];
  for (const moment of MOMENTS) times.push(await escapeTime(path, command, moment * workMs, workMs));
  const stops = times.filter((ms) => !Number.isNaN(ms));
  // Work that was never seen to stop may have ignored Esc, so all its time counts.
  const worst = stops.length > 0 ? Math.max(...stops) : workMs;
  const result = `${worst.toFixed(0)} ms, ${stops.length > 0 ? `the worst of ${stops.length}` : 'by ending'}`;
  print(
    `Esc stops \`${command}\`, ${where}`,
    result,
    '',
    '',
    `within 200 ms${worst > 200 ? ': **missed**' : ''}`,
  );
}

export async function manyLeaves(folder) {
  const path = join(folder, 'leaves.raw');
  for (const millions of [1, 10]) {
    for (const [layout, frameOf] of Object.entries(LAYOUTS)) {
      writeImage(path, millions, frameOf);
      const where = `${millions} M leaves ${layout}`;
      const commands = ['map', ...QUESTIONS];
      const peaks = commands.map(() => 0);
      const [start, map, ...times] = await inTurns(
        3,
        ['get cr3', ...commands].map((command, index) => () => {
          const { ms, megabytes } = measure(path, command);
          if (index > 0) peaks[index - 1] = Math.max(peaks[index - 1], megabytes);
          return ms;
        }),
      );
      for (const [index, command] of QUESTIONS.entries())
        printRatio(`\`${command}\`, ${where}`, times[index], '`map`', map, 2);
      print(
        'peak memory of `map`, `why` and `check`',
        peaks.map((peak) => `${peak.toFixed(0)} MB`).join(', '),
        '',
        '',
        `under 300 MB${Math.max(...peaks) < 300 ? '' : ': **missed**'}`,
      );
      for (const [index, command] of millions === 10 ? QUESTIONS.entries() : [])
        await printEscape(path, command, Math.max(times[index] - start, 0), where);
    }
  }
  rmSync(path);
}
