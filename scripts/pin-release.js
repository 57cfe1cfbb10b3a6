// `node scripts/pin-release.js CHECKOUT NAME` records what a built release does, in test/release/NAME.
// Run it once for a release, with a checkout of that release: the record is what later ones are held to.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

const [checkout, name] = process.argv.slice(2);
const folder = fileURLToPath(new URL(`../test/release/${name}`, import.meta.url));
const commands = (...lines) => lines.flatMap((line) => ['-e', line]);

const SV32 = [
  'machine riscv32',
  'set satp 0x80000001',
  'set priv s',
  'entry 0x1000 1 0x2000 V',
  'entry 0x2000 0 0x5000 V R W',
  'walk 0x400010 write',
];
/** For each machine, the commands that lead to the middle of a walk. */
const MID_WALK = {
  x86: ['load self-map', 'next', 'break stale', 'watch 0x5000', 'step 5'],
  'x86-pae': ['load pae-nx', 'step 5'],
  'x86-core': ['load linux', 'next', 'cpu 1', 'poke8 0x1000 7', 'walk $ip fetch', 'step 6'],
  soft: ['load soft-tlb', 'next', 'next', 'step 4'],
  mips32: ['load mips-refill', 'step 5'],
  ppc32: ['load ppc-hash', 'next', 'step 6'],
  riscv32: [...SV32, 'step 5'],
  riscv64: ['load sv39', 'step 6'],
  aarch64: ['load aarch64-split', 'next', 'step 6'],
};
const LOOKS = ['regs', 'tlb', 'stats', 'break', 'map limit=40', 'tree 2 limit=40'];
const SINGLE_RUNS = [
  ['--fixtures'],
  ['no-such-file'],
  ['--no-such-option'],
  commands('raed 0'),
  commands('read 0', 'expect fault'),
  commands('set cr2 (0xC0000000>>22)&1023', 'get cr2', 'set cr2 0b101', 'get cr2'),
  commands('machine aarch64', 'set tcr_el1.t0sz 25', 'get tcr_el1'),
  commands('echo hello', 'poke64 0x10 0x1122334455667788', 'peek16 0x12', 'x 0x10 20', 'find value16 0x5566'),
  ...[
    ['step 6', 'reverse-step 2', 'next', 'reverse-next', 'break miss', 'continue', 'reverse-continue'],
    ['decode 0x200000', 'decode entry 0x72445003', 'decode cr0', 'decode fault 7', 'translate 0x1000'],
    ['map leaves', 'rmap 0x72445000', 'roots', 'sweep 0 0x2000', 'invlpg 0', 'flush', 'counters', 'stats'],
  ].map((lines) => ['fixtures/self-map.mmu', ...commands(...lines)]),
];

function run(args) {
  const { status, stdout } = spawnSync(
    process.execPath,
    [join(resolve(checkout), 'bin/mmudbg.js'), '--json', ...args],
    { cwd: folder, encoding: 'utf8' },
  );
  const lines = stdout.split('\n').filter(Boolean);
  return { args, status, records: lines.map((line) => JSON.parse(line)) };
}

// Not recursive, so that it refuses a release that is pinned already.
mkdirSync(folder);
mkdirSync(join(folder, 'saved'));
cpSync(join(checkout, 'fixtures'), join(folder, 'fixtures'), { recursive: true });
rmSync(join(folder, 'fixtures/index.json'));

const scriptsIn = (part) =>
  readdirSync(join(folder, part)).flatMap((file) => (file.endsWith('.mmu') ? `${part}/${file}` : []));
for (const [machine, [first, ...rest]] of Object.entries(MID_WALK)) {
  const opening = first.replace(/^load (.*)/, 'load fixtures/$1.mmu');
  if (run(commands(opening, ...rest, `save saved/${machine}.mmu`)).status !== 0)
    throw new Error(`${machine} could not be saved`);
}

const runs = [
  ...scriptsIn('fixtures').flatMap((file) => [
    [file],
    [file, ...commands('continue', ...LOOKS)],
    [file, ...commands('continue', 'why', 'check')],
  ]),
  ...scriptsIn('saved').map((file) => [
    file,
    ...commands(...LOOKS, 'reverse-step', 'step 3', 'next', 'delete', 'continue', ...LOOKS),
  ]),
  ...SINGLE_RUNS,
];
writeFileSync(join(folder, 'runs.json.gz'), gzipSync(JSON.stringify(runs.map(run))));
