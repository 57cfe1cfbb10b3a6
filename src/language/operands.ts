// Reads and writes the `key=value` lists of `machine` and `tlbload`, as an architecture specifies them.

import { type OperandSpec, Operands, type OperandValue } from '../arch/contract/operands.ts';
import type { Machine } from '../arch/machine.ts';
import { bit, fits } from '../core/bits.ts';
import { hex, shortSize } from '../core/format.ts';
import { parseRights, rightsText } from '../core/rights.ts';
import { suggestion } from '../core/suggest.ts';
import { isWordSize, type Word } from '../core/word.ts';
import type { Arguments } from './arguments.ts';
import { parseHex } from './numbers.ts';

/** `owner` names what takes the operands, for messages. */
export function readOperands(
  args: Arguments,
  specs: readonly OperandSpec[],
  owner: string,
  machine: Machine,
): Operands {
  const values = new Map<string, OperandValue>();
  const keys = specs.map((spec) => `${spec.name}=`);
  while (!args.done) {
    const pair = args.keyValue();
    if (!pair) {
      const token = args.word('');
      throw args.error(
        token,
        `"${token.text}" is not key=value`,
        `${owner} takes ${keys.join(' ')}, with no spaces around the =`,
      );
    }
    const spec = specs.find(({ name }) => name === pair.key);
    if (!spec)
      throw args.error(pair.token, `${owner} takes no ${pair.key}=`, suggestion(`${pair.key}=`, keys));
    if (values.has(spec.name)) throw args.error(pair.token, `${spec.name}= is given twice`);
    values.set(spec.name, readValue(pair.value, spec, machine));
  }
  const missing = specs.find((spec) => spec.required && !values.has(spec.name));
  if (missing) throw args.error(args.name, `${owner} needs ${missing.name}=`, `that is ${missing.summary}`);
  return new Operands(values);
}

function readValue(value: Arguments, { name, kind, min, max }: OperandSpec, machine: Machine): OperandValue {
  const what = `a value for ${name}`;
  if (typeof kind !== 'string') return value.choice(what, kind);
  if (kind === 'hex') return value.hex(what, (max ?? bit(64) - 1n).toString(2).length)(machine);
  if (kind === 'size') return value.size(what, max, min);
  if (kind === 'entries') return readEntries(value);
  if (kind === 'counts') return readCounts(value, what, max, min);
  if (kind === 'count' || /^\d/.test(value.upcoming)) return BigInt(value.count(what, max, min));
  return BigInt(readRights(value));
}

function readCounts(value: Arguments, what: string, max?: bigint, min?: bigint): string {
  const words = value.defer();
  const whole = words().word(what);
  if (whole.text.split(',').includes(''))
    throw value.error(
      whole,
      `"${whole.text}" is not ${what}`,
      'write counts with commas between them, such as 5,5',
    );
  return words()
    .items(what)
    .map((item) => item.count(what, max, min))
    .join(',');
}

export function readRights(value: Arguments): number {
  const token = value.word('rights');
  const rights = parseRights(token.text);
  if (rights === undefined)
    throw value.error(token, `"${token.text}" is not a set of rights`, 'use the letters r, w, x and u');
  return rights;
}

function readEntries(args: Arguments): Word[] {
  const token = args.word('a list of entries');
  return token.text.split(',').map((item) => {
    const [pa, bytes, value] = item.split(':').map(parseHex);
    const size = Number(bytes);
    if (pa !== undefined && value !== undefined && isWordSize(size) && fits(value, size * 8))
      return { pa, size, value };
    throw args.error(
      token,
      `"${item}" is not PA:SIZE:VALUE`,
      'for example via=0x1000:4:0x2003,0x2000:4:0x5003',
    );
  });
}

export function writeOperands(operands: Operands, specs: readonly OperandSpec[]): string[] {
  return [...operands.values].map(
    ([name, value]) => `${name}=${valueText(value, specs.find((spec) => spec.name === name)?.kind)}`,
  );
}

function valueText(value: OperandValue, kind: OperandSpec['kind'] | undefined): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'object')
    return value.map((word) => `${hex(word.pa)}:${word.size}:${hex(word.value)}`).join(',');
  if (kind === 'size') return value < bit(60) ? shortSize(value) : hex(value);
  if (kind !== 'rights') return kind === 'count' ? String(value) : hex(value);
  // Letters cannot tell AArch64's two execute rights apart; the number can.
  const letters = rightsText(Number(value));
  return parseRights(letters) === Number(value) ? letters : String(value);
}
