import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, onTestFinished } from 'vitest';
import { ROOT } from './files.ts';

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
  const missing = TOOLS.filter((tool) => spawnSync(tool, ['--version']).error);
  if (missing.length > 0 && process.env.MMUDBG_REQUIRE_QEMU)
    throw new Error(`these tests need ${missing.join(', ')}`);
  describe.skipIf(missing.length > 0)(name, body);
}

/** Builds a kernel in a folder that goes when the test ends. Returns that, the kernel and its QEMU command. */
export function buildCase(id) {
  const { file, build, qemu } = CASES.find((each) => each.id === id);
  const folder = mkdtempSync(join(tmpdir(), 'kernel-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  copyFileSync(join(FOLDER, file), join(folder, file));
  const [compiler, ...options] = build.split(' ');
  execFileSync(compiler, options, { cwd: folder, stdio: 'pipe' });
  const kernel = join(folder, options.at(-1));
  return {
    folder,
    kernel,
    command: qemu.split(' ').map((word) => (word === options.at(-1) ? kernel : word)),
  };
}
