import type { Level } from './level.ts';

/** Where an entry keeps the number of its frame. */
export interface FrameField {
  readonly mask: bigint;
  readonly low: number;
  readonly high: number;
  /** The field's value times this is an address. */
  readonly scale: number;
}

const frameFields = new WeakMap<Level, FrameField>();

/** Asks the codec which bits change the frame of a page and nothing else. */
export function frameFieldOf(level: Level): FrameField {
  if (level.below) return frameFieldOf(level.below);
  const known = frameFields.get(level);
  if (known) return known;
  const plain = level.codec.make(0n, level, false);
  const unit = level.codec.make(level.span, level, false) ^ plain;
  let mask = 0n;
  for (let step = 1n; (unit * step) >> BigInt(8 * level.entrySize) === 0n; step *= 2n) {
    const decoded = level.decode(plain | (unit * step));
    if (decoded.kind !== 'leaf' || decoded.pa !== level.span * step) break;
    mask |= unit * step;
  }
  const [low, high] = [Number(BigInt.asIntN(32, mask)), Number(mask >> 32n)];
  const field = { mask, low, high, scale: Number(level.span / unit) };
  frameFields.set(level, field);
  return field;
}
