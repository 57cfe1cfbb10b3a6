import type { Provenance } from './statement.ts';

/** Of commands that the user gave. */
export function typed(name: string): Provenance {
  return { name, isFile: false, directory: '.', trusted: true };
}

/** Of commands that come from a paste, or that we make up: they may not reach outside. */
export function untrusted(name: string): Provenance {
  return { ...typed(name), trusted: false };
}
