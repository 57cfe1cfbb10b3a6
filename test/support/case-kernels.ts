import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { ROOT } from './files.ts';
import { compiled, isInstalled } from './toolchain.ts';

const FOLDER = join(ROOT, 'test/guest/kernels/cases');
const TOOLS = [
  'nasm',
  'clang',
  'ld.lld',
  ...['i386', 'x86_64', 'riscv64', 'arm', 'aarch64'].map((name) => `qemu-system-${name}`),
];

/** Tiny kernels that die in different ways, each with the first fault that QEMU logged for it. */
export const CASES = JSON.parse(readFileSync(join(FOLDER, 'cases.json'), 'utf8')).cases;

export function describeCases(name, body) {
  const missing = TOOLS.filter((tool) => !isInstalled(tool));
  if (missing.length > 0 && process.env.MMUDBG_REQUIRE_QEMU)
    throw new Error(`these tests need ${missing.join(', ')}`);
  describe.skipIf(missing.length > 0)(name, body);
}

/** Builds a kernel, and returns its QEMU command. */
export function caseCommand(id) {
  const { file, build, qemu } = CASES.find((each) => each.id === id);
  const words = build.split(' ');
  const name = words.pop();
  const kernel = compiled(name, [join(FOLDER, file)], (path) => [[...words, path]], FOLDER);
  return qemu.split(' ').map((word) => (word === name ? kernel : word));
}
