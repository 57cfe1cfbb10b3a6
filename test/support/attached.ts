import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { buildCase } from './case-kernels.ts';
import { Debugger } from './session.ts';

/** Attaches in this process. `found` has the records of attaching. */
export async function attachTo(socket) {
  const debug = new Debugger();
  onTestFinished(() => debug.session.leave().catch(() => {}));
  const found = await debug.perform(attach(debug.session, socket));
  return Object.assign(debug, { found });
}

/** Starts a case's kernel, held at reset. */
export async function startCase(id, ...options) {
  const { folder, command } = buildCase(id);
  const socket = join(folder, 'gdb');
  const stub = ['-S', '-gdb', `unix:${socket},server=on,wait=off`];
  const child = spawn(command[0], [...command.slice(1), ...stub, ...options], { stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  await vi.waitUntil(() => existsSync(socket), { timeout: 60_000, interval: 20 });
  return { folder, socket };
}
