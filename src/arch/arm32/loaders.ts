// The instructions that write to CP15, in ARM code and in Thumb code, from their first four bytes.

export interface SystemWrite {
  /** `c2,c0,1` for an `mcr`, and `c2,1` for an `mcrr`. */
  readonly target: string;
  readonly source: number;
}

const TARGETS: Readonly<Record<string, readonly string[]>> = {
  sctlr: ['c1,c0,0'],
  ttbr0: ['c2,c0,0', 'c2,0'],
  ttbr1: ['c2,c0,1', 'c2,1'],
  ttbcr: ['c2,c0,2'],
  dacr: ['c3,c0,0'],
  mair0: ['c10,c2,0'],
  mair1: ['c10,c2,1'],
  vbar: ['c12,c0,0'],
  contextidr: ['c13,c0,1'],
};

/** Thumb has ARM's encodings of these, with the halves swapped. */
export const swapped = (word: number) => ((word << 16) | (word >>> 16)) >>> 0;

function armWrite(word: number): SystemWrite | undefined {
  const nibble = (low: number) => (word >> low) & 15;
  if ((word & 0x0ff0_0f10) === 0x0e00_0f10)
    return { target: `c${nibble(16)},c${nibble(0)},${nibble(4) >> 1}`, source: nibble(12) };
  return (word & 0x0ff0_0f00) === 0x0c40_0f00
    ? { target: `c${nibble(0)},${nibble(4)}`, source: nibble(12) }
    : undefined;
}

export function systemWriteIn(word: number): SystemWrite | undefined {
  return armWrite(word) ?? ((word & 0xf000) === 0xe000 ? armWrite(swapped(word)) : undefined);
}

export function loaderOf(register: string): ((instruction: number) => boolean) | undefined {
  const targets = TARGETS[register];
  return targets && ((instruction) => targets.includes(systemWriteIn(instruction)?.target ?? ''));
}
