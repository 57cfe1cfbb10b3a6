// Modules of Node's that few runs need, and whose loading would slow every start.
import { createRequire } from 'node:module';

const load = (name: string) => createRequire(import.meta.url)(name);

export const zlib = (): typeof import('node:zlib') => load('node:zlib');
export const crypto = (): typeof import('node:crypto') => load('node:crypto');
