// The expected places are llvm-symbolizer's.
import { execFileSync } from 'node:child_process';
import { join, normalize } from 'node:path';
import { expect, test } from 'vitest';
import { readProgram } from '../../../src/sources/symbols/program.ts';
import { C_KERNELS, cKernel } from '../../support/c-kernels.ts';
import { ROOT } from '../../support/files.ts';
import { hex } from '../../support/session.ts';
import { compiled, isInstalled } from '../../support/toolchain.ts';

function expectAgreement(path, { comparesNames = true } = {}) {
  const program = readProgram(path, 'kernel');
  const addresses = program.file.symbols
    .filter(({ kind }) => kind === 'function')
    .flatMap(({ va, size }) => Array.from({ length: Number(size) }, (_, offset) => va + BigInt(offset)));
  const answers = execFileSync(
    'llvm-symbolizer',
    [`--obj=${path}`, '--output-style=JSON', '--functions=short'],
    {
      input: addresses.map(hex).join('\n'),
      maxBuffer: 2 ** 28,
    },
  );
  const text = (name, file, line) =>
    `${comparesNames ? name : ''} ${line ? `${normalize(file)}:${line}` : ''}`;
  const expected = String(answers)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).Symbol.map((each) => text(each.FunctionName, each.FileName, each.Line)));
  const found = addresses.map((va) => program.placesAt(va));
  const differences = found
    .map((places, index) => ({
      va: hex(addresses[index]),
      ours: places.map((place) => text(place.function, place.file, place.line)).join(),
      theirs: expected[index].join(),
    }))
    .filter(({ ours, theirs }) => ours !== theirs);
  expect(differences.slice(0, 3)).toEqual([]);
  expect(found.filter(([place]) => place?.line).length).toBeGreaterThan(addresses.length / 2);
  for (const places of found) expect(places.findIndex(({ inlined }) => !inlined)).toBe(places.length - 1);
  expect(program.shortfalls).toEqual([]);
  return found;
}

const combinations = (...lists) =>
  lists.reduce((rows, list) => rows.flatMap((row) => list.map((item) => [...row, item])), [[]]);

test.each(combinations(['x86-32', 'x86-64', 'riscv64'], [0, 2], [4, 5]))(
  'clang: %s at -O%i with DWARF %i',
  (name, level, version) => {
    const found = expectAgreement(cKernel(name, 1, level, [`-gdwarf-${version}`]).path);
    expect(found.some((places) => places.length > 2)).toBe(level === 2);
  },
);

test.each(['-gdwarf-2', '-gdwarf64', '-ffunction-sections', '-Wl,--compress-debug-sections=zlib'])(
  'clang: %s',
  (flag) => {
    expectAgreement(cKernel('x86-64', 1, 2, [flag]).path);
  },
);

function withGcc(...flags) {
  const link = '-Wl,--defsym=LOAD=0x100000,--defsym=OFFSET=0xc0000000,-T,kernel.ld,-N,--build-id=none';
  const common = '-m32 -ffreestanding -fno-pic -no-pie -nostdlib -static -DBUG=1 x86-32.c'.split(' ');
  const sources = ['x86-32.c', 'kernel.ld'].map((file) => join(C_KERNELS, file));
  return compiled(
    'kernel',
    sources,
    (path) => [['x86_64-linux-gnu-gcc', ...common, link, ...flags, '-o', path]],
    C_KERNELS,
  );
}

test.runIf(isInstalled('x86_64-linux-gnu-gcc')).each(combinations([0, 2], [2, 3, 4, 5]))(
  'gcc: -O%i with DWARF %i',
  (level, version) => {
    expectAgreement(withGcc(`-O${level}`, `-gdwarf-${version}`));
  },
);

test.runIf(isInstalled('rustc')).each(combinations([0, 2], [4, 5]))(
  'rustc: level %i with DWARF %i',
  (level, version) => {
    const options = [
      `opt-level=${level}`,
      `dwarf-version=${version}`,
      'panic=abort',
      'debug-assertions=off',
      'link-arg=-nostartfiles',
    ];
    const source = join(ROOT, 'test/sources/symbols/sample.rs');
    const words = ['rustc', '-g', ...options.map((option) => `-C${option}`), source];
    const path = compiled('kernel', [source], (output) => [[...words, '-o', output]]);
    const names = expectAgreement(path, { comparesNames: false }).flatMap((places) =>
      places.map((place) => place.function),
    );
    expect(names).toContainEqual(expect.stringMatching(/^sample::paging::map_page\b/));
  },
);
