import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin/mmudbg.js');

export const dataPath = (name) => join(ROOT, 'test/data', name);
export const unpacked = (name) => gunzipSync(readFileSync(dataPath(name))).toString();

/** A folder that goes when the test file ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'mmudbg-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return {
    folder,
    path: (name) => join(folder, name),
    write(name, content) {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
  };
}

/** Runs the built program. */
export function mmudbg(args, options = {}) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8', ...options.env };
  const { status, stdout, stderr } = spawnSync(process.execPath, [BIN, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    // Vitest's own limit cannot end a test that blocks.
    timeout: 120_000,
    ...options,
    env,
  });
  return {
    status,
    stdout,
    stderr,
    records: () => recordsIn(stdout),
  };
}

/** As `mmudbg`, for a test that has to go on meanwhile. */
export function startMmudbg(args) {
  const child = spawn(process.execPath, [BIN, ...args], { env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (data) => {
      output[name] += data;
    });
  }
  const finished = once(child, 'close').then(([status]) => ({
    status,
    ...output,
    records: () => recordsIn(output.stdout),
  }));
  return { child, output, finished };
}

function recordsIn(stdout) {
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

export const commands = (...lines) => lines.flatMap((line) => ['-e', line]);
