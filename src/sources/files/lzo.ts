// LZO1X, as Linux's Documentation/staging/lzo.rst describes it.

const END_DISTANCE = 0x4000;

/** Throws if the stream is damaged, or unpacks to more than `most` bytes. */
export function unpackLzo(packed: Uint8Array, most: number): Uint8Array {
  const output = new Uint8Array(most);
  let [taken, written] = [0, 0];

  function byte(): number {
    const value = packed[taken++];
    if (value === undefined) throw new Error('the stream ends early');
    return value;
  }

  /** A length field of zero goes on in the bytes after it. */
  function length(opcode: number, mask: number): number {
    if (opcode & mask) return opcode & mask;
    for (let total = mask; ; total += 255) {
      const more = byte();
      if (more) return total + more;
    }
  }

  function literals(count: number): number {
    if (written + count > most) throw new Error('the stream is too long');
    for (let left = count; left > 0; left--) output[written++] = byte();
    return count;
  }

  /** Byte by byte, since a match may run into itself. */
  function match(distance: number, count: number): void {
    if (distance > written || written + count > most) throw new Error('a match is out of bounds');
    for (let left = count; left > 0; left--, written++) output[written] = output[written - distance] ?? 0;
  }

  // What an opcode below 16 means depends on how many literals came last.
  let copied = (packed[0] ?? 0) > 17 ? literals(byte() - 17) : 0;
  for (;;) {
    const opcode = byte();
    if (opcode < 16 && copied === 0) copied = literals(length(opcode, 15) + 3);
    else if (opcode < 16) {
      match((byte() << 2) + (opcode >> 2) + (copied < 4 ? 1 : 2049), copied < 4 ? 2 : 3);
      copied = literals(opcode & 3);
    } else if (opcode >= 64) {
      match((byte() << 3) + ((opcode >> 2) & 7) + 1, (opcode >> 5) + 1);
      copied = literals(opcode & 3);
    } else {
      const isNear = opcode >= 32;
      const count = length(opcode, isNear ? 31 : 7) + 2;
      const word = byte() | (byte() << 8);
      const distance = (word >> 2) + (isNear ? 1 : END_DISTANCE + ((opcode & 8) << 11));
      if (!isNear && distance === END_DISTANCE) return output.subarray(0, written);
      match(distance, count);
      copied = literals(word & 3);
    }
  }
}
