import { spawn } from 'node:child_process';

import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { connectOnceUp, testFolder } from './qemu.ts';
import { Debugger } from './session.ts';

/** Attaches in this process. `found` has the records of attaching. */
export async function attachTo(socket) {
  const debug = new Debugger();
  onTestFinished(() => debug.session.leave().catch(() => {}));
  const found = await debug.perform(attach(debug.session, socket));
  return Object.assign(debug, { found });
}

/** Starts a QEMU command in a folder of its own, held at reset. */
export async function startHeld([program, ...words]) {
  const folder = testFolder();
  const socket = join(folder, 'gdb');
  const stub = ['-S', '-gdb', `unix:${socket},server=on,wait=off`];
  const child = spawn(program, [...words, ...stub], { cwd: folder, stdio: ['pipe', 'ignore', 'ignore'] });
  onTestFinished(() => child.kill('SIGKILL'));
  (await connectOnceUp(socket)).destroy();
  return { child, folder, socket };
}
