import type { Pa } from './address.ts';

export type WordSize = 1 | 2 | 4 | 8;
export type ByteOrder = 'little' | 'big';

/** A value in physical memory. */
export interface Word {
  readonly pa: Pa;
  readonly size: WordSize;
  readonly value: bigint;
}

/** One for each address: a walk through a self-map reads an entry more than once. */
export function distinctWords<Each extends Word>(words: readonly Each[]): Each[] {
  return [...new Map(words.map((word) => [word.pa, word])).values()];
}

export function isWordSize(size: number): size is WordSize {
  return size === 1 || size === 2 || size === 4 || size === 8;
}

export function getWord(view: DataView, offset: number, size: WordSize, order: ByteOrder): bigint {
  const little = order === 'little';
  if (size === 8) return view.getBigUint64(offset, little);
  if (size === 4) return BigInt(view.getUint32(offset, little));
  return BigInt(size === 2 ? view.getUint16(offset, little) : view.getUint8(offset));
}

export function setWord(
  view: DataView,
  offset: number,
  size: WordSize,
  order: ByteOrder,
  value: bigint,
): void {
  const little = order === 'little';
  if (size === 8) view.setBigUint64(offset, value, little);
  else if (size === 4) view.setUint32(offset, Number(value), little);
  else if (size === 2) view.setUint16(offset, Number(value), little);
  else view.setUint8(offset, Number(value));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bytesOf(value: bigint, size: WordSize, order: ByteOrder): Uint8Array {
  const bytes = new Uint8Array(size);
  setWord(viewOf(bytes), 0, size, order, value);
  return bytes;
}
