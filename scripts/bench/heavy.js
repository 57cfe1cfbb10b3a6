// Inputs that are large or senseless: a script of pokes, and memory in which every word points at another page.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, inTurns, PAGING_ON, peakMegabytes, print, printRatio, timeNode } from './measure.js';

const POKES = 100_000;
const GARBAGE_PAGES = 4096;
const QUESTIONS = [
  'map',
  'map leaves',
  'tree',
  'overview',
  'rmap 5000',
  'why 0',
  'check',
  'roots',
  'map without=u',
  'find virtual text "absent"',
];

export async function manyPokes(folder) {
  const path = join(folder, 'pokes.mmu');
  const poke = (_, index) =>
    `poke32 0x${(0x1000 + 4 * index).toString(16)} 0x${(index * 4096 + 3).toString(16)}\n`;
  writeFileSync(path, Array.from({ length: POKES }, poke).join(''));
  const args = [BIN, path, '--batch'];
  const [node, ours] = await inTurns(7, [() => timeNode(['-e', '0']), () => timeNode(args)]);
  printRatio('a script of 100,000 pokes', ours, '`node -e 0`', node);
  print('its peak memory', `${peakMegabytes(args).toFixed(0)} MB`, '', '', '');
}

export async function garbage(folder) {
  await garbageUnder(folder, '4-level', 8, PAGING_ON);
  await garbageUnder(folder, '2-level', 4, ['-e', 'set cr3 1000\nset cr0 80010011']);
}

async function garbageUnder(folder, tables, entrySize, pagingOn) {
  const path = join(folder, 'garbage.raw');
  const image = Buffer.alloc(GARBAGE_PAGES * 4096);
  for (let [offset, random] = [0, 1]; offset < image.length; offset += entrySize) {
    random = (random * 48_271) % 2_147_483_647;
    image.writeUInt32LE((random % GARBAGE_PAGES) * 4096 + 7, offset);
  }
  writeFileSync(path, image);
  const [node, ...times] = await inTurns(5, [
    () => timeNode(['-e', '0']),
    ...QUESTIONS.map(
      (question) => () => timeNode([BIN, path, ...pagingOn, '-e', question], question === 'check' ? 1 : 0),
    ),
  ]);
  const worst = Math.max(...times);
  const [name] = QUESTIONS[times.indexOf(worst)].split(/ (?=\d|text|without)/);
  print(
    `the slowest command on cyclic ${tables} garbage, \`${name}\``,
    `${worst.toFixed(0)} ms`,
    `\`node -e 0\`: ${node.toFixed(0)} ms`,
    `${(worst / node).toFixed(2)}×`,
    `under 1 s${worst < 1000 ? '' : ': **missed**'}`,
  );
}
