import { positionsOf } from './bits.ts';

/** `0x1ff8`: the form of JSON records, commands and prose. */
export function hex(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

/** `00001ff8`: the form of panes and the walk log, where digits line up. */
export function padHex(value: bigint | number, digits = 8): string {
  return value.toString(16).padStart(digits, '0');
}

const SIZE_UNITS = ['', 'K', 'M', 'G', 'T', 'P', 'E'];

/** `4K`, `2M`, `1028K`: the largest unit that divides the size, so it is exact. */
export function shortSize(size: bigint): string {
  let unit = 0;
  let count = size;
  while (count !== 0n && count % 1024n === 0n && unit < SIZE_UNITS.length - 1) {
    count /= 1024n;
    unit++;
  }
  return `${count}${SIZE_UNITS[unit]}`;
}

/** `4 KiB`, `12 bytes`. */
export function longSize(size: bigint): string {
  return size % 1024n === 0n && size !== 0n ? shortSize(size).replace(/\D/, ' $&iB') : counted(size, 'byte');
}

/** `1 miss`, `65,536 aliases`. Avoids `toLocaleString`, which loads ICU and slows the start. */
export function counted(count: number | bigint, noun: string, plural = `${noun}s`): string {
  const digits = String(count).replace(/\B(?=(\d{3})+$)/g, ',');
  return `${digits} ${digits === '1' ? noun : plural}`;
}

/** `a`, `a and b`, `a, b and c`. */
export function listed(items: readonly string[], conjunction = 'and'): string {
  return items.length < 2
    ? items.join('')
    : `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`;
}

/** `bit 63`, `bits 51:48 and 7`. */
export function bitNames(value: bigint): string {
  const positions = positionsOf(value);
  const runs = positions
    .filter((position) => !positions.includes(position + 1))
    .map((high) => {
      let low = high;
      while (positions.includes(low - 1)) low--;
      return low === high ? `${high}` : `${high}:${low}`;
    });
  return `${positions.length === 1 ? 'bit' : 'bits'} ${listed(runs)}`;
}
