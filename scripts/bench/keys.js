// A step in the interface, with the diagram on screen, beside one in `gdb -tui`. They take turns at every key.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isInstalled, mean, median, print, printRatio } from './measure.js';
import { Process, started } from './terminal.js';

const COLD = { processes: 5, steps: 30 };
const WARM = { skipped: 200, steps: 200 };
/** The lesson is rewound before its end. */
const LESSON_STEPS = 60;
/** Nobody presses a key sooner after the first frame. */
const GLANCE_MS = 500;
const PROGRAM = `int main(void) {
  volatile unsigned sum = 0;
  for (unsigned count = 0; count < 100000; count++) sum += count * count;
  return 0;
}
`;

async function gdbInMain(program) {
  const commands = ['set debuginfod enabled off', 'break main', 'run', 'layout asm', 'layout regs'];
  const gdb = new Process('gdb', [
    '-q',
    '-nx',
    '-tui',
    ...commands.flatMap((command) => ['-ex', command]),
    program,
  ]);
  await gdb.until('Register group');
  await gdb.frame('\x18s', GLANCE_MS);
  return gdb;
}

/** The frames of each, from its start. */
async function steps(program, count) {
  const gdb = await gdbInMain(program);
  const mmudbg = await started(['self-map']);
  await sleep(GLANCE_MS);
  const pairs = [];
  for (let step = 1; step <= count; step++) {
    pairs.push([await mmudbg.frame('s'), await gdb.frame('i')]);
    if (step % LESSON_STEPS === 0) await mmudbg.frame('C');
  }
  gdb.kill();
  mmudbg.kill();
  return pairs;
}

export async function keystrokes(folder) {
  if (!['gdb', 'cc'].every(isInstalled)) return print('a step', 'not measured', 'needs gdb and cc', '', '');
  const program = join(folder, 'small');
  writeFileSync(`${program}.c`, PROGRAM);
  execFileSync('cc', ['-g', '-o', program, `${program}.c`]);
  const cold = [];
  for (let run = 0; run < COLD.processes; run++) cold.push(...(await steps(program, COLD.steps)));
  const warm = (await steps(program, WARM.skipped + WARM.steps)).slice(WARM.skipped);
  const compare = (what, pairs, key, summary, most, unit) => {
    const [ours, theirs] = [0, 1].map((side) => summary(pairs.map((pair) => pair[side][key])));
    printRatio(what, ours, '`gdb -tui`', theirs, most, unit);
  };
  compare('bytes per step, mean', warm, 'bytes', mean, 0.75, 'B');
  compare('key to frame, first 30 steps', cold, 'ms', median, 1.25);
  compare('key to frame, warm', warm, 'ms', median, 0.7);
}
