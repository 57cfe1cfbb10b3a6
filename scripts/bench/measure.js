import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = `${ROOT}bin/mmudbg.js`;
/** Without variables such as NODE_EXTRA_CA_CERTS, which slow `node -e 0` and would flatter every ratio. */
export const ENV = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  TERM: 'xterm-256color',
  LANG: 'C.UTF-8',
};

/** For a raw image with 4-level tables at 0x1000. */
export const PAGING_ON = ['-e', 'set cr4 20\nset efer d00\nset cr3 1000\nset cr0 80010011'];

/** For `--import`: prints the peak memory in KiB. Not `resourceUsage`, whose peak is inherited from the process that forked this one. */
export const PEAK_REPORTER = `data:text/javascript,import fs from 'node:fs';
  process.on('exit', () => console.error(/VmHWM:\\s+(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]))`;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const isInstalled = (command) => !spawnSync(command, ['--version']).error;

export function timeNode(args, expectedStatus = 0) {
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, {
    env: ENV,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  if (status !== expectedStatus) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  return performance.now() - start;
}

export function peakMegabytes(args) {
  const { stderr } = spawnSync(process.execPath, ['--import', PEAK_REPORTER, ...args], {
    env: ENV,
    encoding: 'utf8',
  });
  return Number(stderr.trim().split('\n').at(-1)) / 1024;
}

/** The median of each measurement. They take turns, so that a busy moment hits them all alike. */
export async function inTurns(rounds, measurements) {
  const samples = measurements.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of measurements.entries()) samples[index].push(await measure());
  }
  return samples.map(median);
}

export function print(what, ours, peer, result, target) {
  console.log(`| ${what} | ${ours} | ${peer} | ${result} | ${target} |`);
}

export function printRatio(what, ours, peerName, peer, most, unit = 'ms') {
  const shown = (value) => `${value.toFixed(value < 20 ? 2 : 0)} ${unit}`;
  const verdict = most === undefined ? '' : `at most ${most}×${ours / peer <= most ? '' : ': **missed**'}`;
  print(what, shown(ours), `${peerName}: ${shown(peer)}`, `${(ours / peer).toFixed(2)}×`, verdict);
}
