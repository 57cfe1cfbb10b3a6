import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { BIN, inTurns, PAGING_ON, peakMegabytes, print, printRatio, ROOT, timeNode } from './measure.js';

export function unpackCore(folder) {
  const path = join(folder, 'linux.core');
  writeFileSync(path, gunzipSync(readFileSync(join(ROOT, 'fixtures/linux-x86_64.core.gz'))));
  return path;
}

export async function wholeSpace(core) {
  const commands = [['map'], ['map leaves'], ['map leaves', '--json'], ['check']];
  const [node, ...times] = await inTurns(11, [
    () => timeNode(['-e', '0']),
    ...commands.map((args) => () => timeNode([BIN, core, '-e', ...args])),
  ]);
  printRatio('`map` of the 4-level Linux core', times[0], '`node -e 0`', node, 5);
  printRatio('`map leaves`, 73,624 lines', times[1], '`node -e 0`', node, 10);
  printRatio('`map leaves --json`', times[2], '`node -e 0`', node, 10);
  printRatio('`check`', times[3], '`map`', times[0]);
}

/** A raw image with 4-level tables at 0x1000 that lead to `count` full page tables. */
function tablesImage(folder, count, size) {
  const first = 0x10000;
  const image = Buffer.alloc(first + count * 4096);
  const link = (table, index, target) => image.writeBigUInt64LE(BigInt(target) + 3n, table + index * 8);
  link(0x1000, 0, 0x2000);
  for (let table = 0; table < count; table++) {
    link(0x2000, table >> 9, 0x3000 + (table >> 9) * 4096);
    link(0x3000, table, first + table * 4096);
    for (let page = 0; page < 512; page++) link(first + table * 4096, page, (table * 512 + page) * 4096);
  }
  const path = join(folder, `tables-${count}-${size}.raw`);
  writeFileSync(path, image);
  if (size) truncateSync(path, size);
  return [BIN, path, ...PAGING_ON, '-e', 'map'];
}

export async function scaling(folder) {
  const [small, sparse, some, many] = [[1], [1, 64 * 2 ** 30], [200], [2000]].map((shape) =>
    tablesImage(folder, ...shape),
  );
  const times = await inTurns(
    7,
    [small, sparse, some, many].map((args) => () => timeNode(args)),
  );
  printRatio('opening a 64 GiB sparse image', times[1], 'one of 68 KiB', times[0]);
  const megabytes = peakMegabytes(sparse);
  print(
    'its peak memory',
    `${megabytes.toFixed(0)} MB`,
    '',
    '',
    `under 150 MB${megabytes < 150 ? '' : ': **missed**'}`,
  );
  printRatio('`map` of 2,000 full tables', times[3], '200 tables', times[2], 10);
}
