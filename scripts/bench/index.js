// `npm run bench [PART…]` prints the table of docs/performance.md.

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { liveMap, liveWhy } from './guest.js';
import { garbage, manyPokes } from './heavy.js';
import { scaling, unpackCore, wholeSpace } from './images.js';
import { keystrokes } from './keys.js';
import { manyLeaves } from './leaves.js';
import { print } from './measure.js';
import { rootSearch } from './roots.js';
import { boots } from './run.js';
import { starts, sweeps } from './terminal.js';
import { traceReplay } from './trace.js';

const folder = mkdtempSync(join(tmpdir(), 'mmudbg-bench-'));
const PARTS = {
  keys: () => keystrokes(folder),
  start: starts,
  sweep: sweeps,
  trace: () => traceReplay(folder),
  map: () => wholeSpace(unpackCore(folder)),
  scale: () => scaling(folder),
  heavy: async () => {
    await manyPokes(folder);
    await garbage(folder);
  },
  roots: () => rootSearch(folder, unpackCore(folder)),
  leaves: async () => {
    await manyLeaves(folder);
    await liveWhy(folder);
  },
  run: () => boots(folder),
  guest: () => liveMap(folder, unpackCore(folder)),
};

try {
  const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  const unknown = wanted.find((name) => !(name in PARTS));
  if (unknown) throw new Error(`there is no part ${unknown}; choose from ${Object.keys(PARTS).join(', ')}`);
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
  print('What', 'mmudbg', 'Peer', 'Ratio', 'Target');
  print(...Array(5).fill('---'));
  for (const name of wanted) await PARTS[name]();
} finally {
  rmSync(folder, { recursive: true });
}
