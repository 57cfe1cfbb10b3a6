import { closeSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, inTurns, printRatio, timeNode } from './measure.js';

const [MIB, PAGE] = [2 ** 20, 4096];
const SIZE = 2048 * MIB;

/** The memory of an ELF64 core's segments that start below `size`. */
function memoryOf(core, size) {
  const memory = Buffer.alloc(size);
  const word = (offset) => Number(core.readBigUInt64LE(offset));
  for (let index = 0; index < core.readUInt16LE(56); index++) {
    const header = word(32) + index * 56;
    const [offset, pa, length] = [8, 24, 32].map((field) => word(header + field));
    if (core.readUInt32LE(header) === 1 && pa < size) core.copy(memory, pa, offset, offset + length);
  }
  return memory;
}

/** Linux's tables, and above them by turns a program's code and data, free pages full of junk, and zeros. */
function busyImage(folder, core) {
  const path = join(folder, 'busy.raw');
  const file = openSync(path, 'w');
  const program = readFileSync(process.execPath);
  const fillings = [
    program.subarray(0, program.length - (program.length % PAGE)),
    Buffer.alloc(32 * MIB, 1),
    Buffer.alloc(32 * MIB),
  ];
  let written = writeSync(file, memoryOf(readFileSync(core), 256 * MIB));
  for (let turn = 0; written < SIZE; turn++)
    written += writeSync(file, fillings[turn % 3].subarray(0, SIZE - written));
  closeSync(file);
  return path;
}

export async function rootSearch(folder, core) {
  const image = busyImage(folder, core);
  const [roots, find] = await inTurns(
    3,
    ['roots', 'find "no such text, anywhere"'].map((command) => () => timeNode([BIN, image, '-e', command])),
  );
  printRatio('`roots` of a 2 GiB image', roots, '`find`', find, 1.5);
  rmSync(image);
}
