export function bit(position: number): bigint {
  return 1n << BigInt(position);
}

/** Ones from bit `high` down to bit `low`, both included, as manuals write `[high:low]`. */
export function mask(high: number, low = 0): bigint {
  return high < low ? 0n : bit(high + 1) - bit(low);
}

export function bits(value: bigint, high: number, low: number): bigint {
  return (value & mask(high, low)) >> BigInt(low);
}

export function withBits(value: bigint, high: number, low: number, field: bigint): bigint {
  return (value & ~mask(high, low)) | (field << BigInt(low));
}

export function hasAny(value: bigint, flags: bigint): boolean {
  return (value & flags) !== 0n;
}

export function equalApartFrom(ignored: bigint, a: bigint, b: bigint): boolean {
  return (a | ignored) === (b | ignored);
}

export function fits(value: bigint, width: number): boolean {
  return BigInt.asUintN(width, value) === value;
}

/** The positions of the ones in `value`, highest first. */
export function positionsOf(value: bigint): number[] {
  const digits = value.toString(2);
  return [...digits].flatMap((digit, index) => (digit === '1' ? [digits.length - 1 - index] : []));
}
