// The notes that ELF cores and kdump files have in common, and the CPUs that they describe.
import type { ElfCore, ElfNote } from '../../arch/contract/dump-reader.ts';
import { readLayers } from '../../core/backing.ts';
import { InputError } from '../../core/input-error.ts';
import { viewOf } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { type Image, recognise } from './image.ts';

export const MAX_NOTES_SIZE = 4 * 2 ** 20;
export const RAW_HINT =
  "save the memory with the monitor's `pmemsave`, choose a `machine`, and use `load FILE at PA`";

export function notesAt(bytes: Bytes, offset: number, size: number): ElfNote[] {
  const buffer = slice(bytes, offset, Math.min(size, MAX_NOTES_SIZE));
  const padded = (length: number) => Math.ceil(length / 4) * 4;
  const notes: ElfNote[] = [];
  for (let at = 0; at + 12 <= buffer.length; ) {
    const [nameSize, dataSize] = [buffer.readUInt32LE(at), buffer.readUInt32LE(at + 4)];
    const data = at + 12 + padded(nameSize);
    if (data + dataSize > buffer.length || nameSize === 0) break;
    notes.push({
      name: buffer.toString('latin1', at + 12, at + 12 + nameSize).split('\0', 1)[0] ?? '',
      type: buffer.readUInt32LE(at + 8),
      data: viewOf(buffer.subarray(data, data + dataSize)),
    });
    at = data + padded(dataSize);
  }
  return notes;
}

/** Adds the CPUs to a core's memory. `machine` is what the file calls its architecture. */
export function coreImage(
  image: Image,
  core: Omit<ElfCore, 'read' | 'top'>,
  name: string,
  machine: string,
): Image {
  const { memory } = image;
  const read = (pa: bigint, size: number) => {
    try {
      const held = readLayers(memory ? [memory] : [], pa, size);
      return held && viewOf(held);
    } catch (error) {
      // One damaged page must not keep the others from opening.
      if (error instanceof InputError) return undefined;
      throw error;
    }
  };
  const top = memory?.ranges.at(-1)?.end ?? 0n;
  const state = recognise((reader) => reader.fromCore({ ...core, read, top }));
  if (!state) throw new InputError(`${name} is a core of an unsupported architecture (${machine})`, RAW_HINT);
  const way =
    core.notes[0]?.name === 'VBCORE'
      ? '; `VBoxManage debugvm VM getregisters all` prints them, for `set`'
      : '';
  const remarks = state.cpus.length > 0 ? [] : [`${name} holds no registers that mmudbg can read${way}`];
  return { ...image, state, isWholeMachine: true, warnings: [...image.warnings, ...remarks] };
}
