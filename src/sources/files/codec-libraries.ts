// Libraries that few files need. The build gives each a file of its own, and points `load` there.
import { createRequire } from 'node:module';

const load = (name: string) => createRequire(import.meta.url)(name);

export const snappy = (): { uncompress(packed: Uint8Array, most: number): Uint8Array } => load('snappyjs');
export const zstd = (): { decompress(packed: Uint8Array): Uint8Array } => load('fzstd');
