import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, inTurns, print, timeNode } from './measure.js';

const [BLOCK, REPEATS] = [500_000, 12];
const LINES = BLOCK * REPEATS;
const TARGET = 3;
const COUNT_LINES = `let lines = 0;
  require('node:readline').createInterface({ input: require('node:fs').createReadStream(process.argv[1]) }).on('line', () => lines++);`;

/** As lackey writes it: instructions, the stack, and in one line of ten a load from anywhere in 16 MiB. */
function block() {
  let seed = 1;
  const random = (below) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return (seed >>> 8) % below;
  };
  const hex = (address) => address.toString(16).padStart(8, '0');
  let ip = 0x4000000;
  return Array.from({ length: BLOCK }, (_, line) => {
    if (line % 10 === 2) return ` L ${hex(0x5000000 + random(2 ** 24))},8\n`;
    if (line % 10 === 5 || line % 10 === 8) return ` S ${hex(0x1ffeffe000 + 8 * random(1024))},8\n`;
    ip = random(50) === 0 ? 0x4000000 + random(2 ** 18) : ip + 3;
    return `I  ${hex(ip)},3\n`;
  }).join('');
}

export async function traceReplay(folder) {
  const path = join(folder, 'lackey.trace');
  writeFileSync(path, block().repeat(REPEATS));
  const times = await inTurns(3, [
    () => timeNode([BIN, '-e', `trace ${path}`]),
    () => timeNode(['-e', COUNT_LINES, path]),
  ]);
  const [ours, peer] = times.map((ms) => LINES / ms / 1000);
  print(
    '`trace` of 6 million lines',
    `${ours.toFixed(1)} M lines/s`,
    `counting them with \`readline\`: ${peer.toFixed(1)} M lines/s`,
    `${(peer / ours).toFixed(2)}×`,
    `at least ${TARGET} M lines/s${ours >= TARGET ? '' : ': **missed**'}`,
  );
  rmSync(path);
}
