const decimal = (text: string) =>
  /^\d+(?:_\d+)*$/.test(text) ? BigInt(text.replaceAll('_', '')) : undefined;

/** `0xC0103000`, `c0103000`, `0xc010_3000`, `0C0103000h`, and WinDbg's ffffa8d4`6a351f80 and decimal `0n25`. */
export function parseHex(text: string): bigint | undefined {
  if (/^0n/i.test(text)) return decimal(text.slice(2));
  const digits = /^(?:0x)?([\da-f]+(?:[_`][\da-f]+)*)h?$/i.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits.replace(/[_`]/g, '')}`);
}

/** Decimal, unless it starts with `0x`. */
export function parseCount(text: string): bigint | undefined {
  return /^0[xn]/i.test(text) ? parseHex(text) : decimal(text);
}

/** A count of bytes, with an optional `K`, `M`, `G`, `T` or `P`, which may be written `KB` or `KiB`. */
export function parseSize(text: string): bigint | undefined {
  const [, digits, unit] = /^(.+?)([kmgtp])(?:i?b)?$/i.exec(text) ?? [];
  const count = parseCount(digits ?? text);
  return count !== undefined && unit ? count << BigInt(10 * ' kmgtp'.indexOf(unit.toLowerCase())) : count;
}
