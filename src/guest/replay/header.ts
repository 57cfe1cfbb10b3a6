// A recording starts with its format's version, which QEMU fills in only as it ends.
import { readFileSync } from 'node:fs';
import type { Option } from '../launch/command-line.ts';
import { QemuProcess } from '../launch/qemu-process.ts';
import type { Workplace } from '../launch/workplace.ts';
import { replaying } from './recordable.ts';

const PATIENCE_MS = 10_000;
const USUAL = Buffer.from('00e0200c0000000000000000', 'hex');

/** `version` is as `info version` gives it. The format is the same from 7.2 to 10.0; a third number from 50 up is work on the next. */
export function knownHeader(version: string): Buffer | undefined {
  return /^(?:7\.2|[89]\.\d|10\.0)\.[1-4]?\d(?!\d)/.test(version) ? USUAL : undefined;
}

/** Has QEMU make an empty recording. */
export async function askHeader(program: string, workplace: Workplace): Promise<Buffer> {
  const path = workplace.path('empty');
  const options: Option[] = [
    ['-M', 'none'],
    ['-nodefaults'],
    ['-display', 'none'],
    ['-S'],
    replaying('record', path),
    ['-monitor', 'stdio'],
  ];
  const qemu = new QemuProcess(program, options, workplace);
  qemu.child.stderr.resume();
  qemu.input.write('quit\n');
  await qemu.endsWithin(PATIENCE_MS);
  await qemu.end(true);
  return readFileSync(path).subarray(0, USUAL.length);
}
