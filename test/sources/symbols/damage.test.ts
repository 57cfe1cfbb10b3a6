import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { InputError } from '../../../src/core/input-error.ts';
import { ElfFile } from '../../../src/sources/symbols/elf-file.ts';
import { Program } from '../../../src/sources/symbols/program.ts';
import { cKernel } from '../../support/c-kernels.ts';

const ROUNDS = Number(process.env.MMUDBG_FUZZ_ROUNDS ?? 300);

test.each([
  ['x86-32', '-gdwarf-4'],
  ['riscv64', '-gdwarf-5'],
])('%s %s with bytes changed or cut off gives an answer or a message', (name, flag) => {
  const { path } = cKernel(name, 1, 2, [flag]);
  const content = readFileSync(path);
  const { sections, symbols } = new ElfFile(path, name, content, 0);
  const areas = [
    [0, 200],
    [content.length - 1000, 1000],
    ...sections.filter(({ va, size }) => !va && size).map(({ offset, size }) => [offset, Number(size)]),
  ];
  let seed = 1;
  const random = (limit) => {
    seed = (seed * 48271) % 0x7fffffff;
    return seed % limit;
  };
  let flawed = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const bytes = Buffer.from(round % 20 ? content : content.subarray(0, random(content.length)));
    const [start, size] = areas[random(areas.length)];
    for (let left = 1 + random(6); left > 0; left--)
      bytes[start + random(random(2) ? size : Math.min(size, 64))] = [0, 0xff, 0x80, random(256)][random(4)];
    try {
      const program = new Program(new ElfFile(path, name, bytes, 0));
      for (const { va } of symbols) {
        program.file.bytesAt(va, 16);
        for (const { file } of program.placesAt(va + 20n)) if (file) program.source(file);
      }
      flawed += Number(program.shortfalls.length > 0);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  expect(flawed).toBeGreaterThan(ROUNDS / 10);
});
