import type { RegisterValues } from '../../core/registers.ts';
import type { Connection } from './connection.ts';
import { protocolError } from './packets.ts';
import type { TargetCpu } from './target.ts';

/** For this many, one `g` costs less than a `p` for each. */
const MANY = 6;

/** Every guest that can be attached to is little-endian. */
function littleEndian(digits: string): bigint | undefined {
  if (!/^(?:[\da-f]{2}){1,8}$/.test(digits)) return undefined;
  let reversed = '';
  for (let at = 0; at < digits.length; at += 2) reversed = digits.slice(at, at + 2) + reversed;
  return BigInt(`0x${reversed}`);
}

/** Those of `wanted` that the CPU has, in one round trip. The stub then reads memory through that CPU's tables. */
export async function readRegisters(
  connection: Connection,
  { thread, registerNumbers, leading }: TargetCpu,
  wanted: readonly string[],
): Promise<RegisterValues> {
  const names = wanted.filter((name) => registerNumbers.has(name));
  const hasMany = names.filter((name) => leading.has(name)).length >= MANY;
  const alone = hasMany ? names.filter((name) => !leading.has(name)) : names;
  const [, all = '', ...replies] = await Promise.all([
    connection.request(`Hg${thread}`),
    hasMany ? connection.request('g') : undefined,
    ...alone.map((name) => connection.request(`p${registerNumbers.get(name)?.toString(16)}`)),
  ]);
  const values: Record<string, bigint> = {};
  for (const name of names) {
    const place = hasMany ? leading.get(name) : undefined;
    const value = littleEndian((place ? all.slice(2 * place.start, 2 * place.end) : replies.shift()) ?? '');
    if (value !== undefined) values[name] = value;
  }
  if (Object.keys(values).length === 0) throw protocolError('it does not give its registers');
  return values;
}
