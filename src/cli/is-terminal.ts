import { fstatSync } from 'node:fs';

/** Looks at the kind of file first, since loading `node:tty` is a tenth of the start-up time. */
export async function isTerminal(descriptor: number): Promise<boolean> {
  try {
    return fstatSync(descriptor).isCharacterDevice() && (await import('node:tty')).isatty(descriptor);
  } catch {
    return false;
  }
}
