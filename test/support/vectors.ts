import { readdirSync } from 'node:fs';
import { dataPath, unpacked } from './files.ts';

export const VECTOR_FILES = readdirSync(dataPath('vectors'));

export function vectorsIn(file) {
  return unpacked(`vectors/${file}`)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

const pairs = (object) =>
  Object.entries(object)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');

export function setUp({ machine, options, mem, regs, tlb = [] }) {
  return [
    `machine ${machine} ${pairs(options)}`,
    ...mem.map(({ pa, size, value }) => `poke${size * 8} ${pa} ${value}`),
    ...Object.entries(regs).map(([name, value]) => `set ${name} ${value}`),
    ...tlb.map((entry) => `tlbload ${pairs(entry)}`),
  ];
}

export function accessOf({ access: { kind, va } }) {
  return { read: `read8 ${va}`, write: `write8 ${va} 0x5a`, fetch: `fetch ${va}` }[kind];
}
