import type { Va } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { sameMeaning } from './decoded.ts';
import type { EntryRead } from './entry.ts';
import type { Tree } from './tree.ts';

/** The top entry for `va` as the CPU holds it in a register, if memory now says something else. */
export function outdatedInRegister(
  memory: PhysicalMemory,
  { held, root, levels: [level] }: Tree,
  va: Va,
): { entry: EntryRead; now: bigint } | undefined {
  if (!held || !level) return undefined;
  const index = level.indexOf(va);
  const [value, size] = [held.values[index], level.entrySize];
  const pa = root + BigInt(index * size);
  const now = memory.read(pa, size);
  if (value === undefined || now === undefined || now === value) return undefined;
  const [decoded, current] = [level.decode(value), level.decode(now)];
  const isAlike = decoded.kind === 'absent' ? current.kind === 'absent' : sameMeaning(decoded, current);
  return isAlike ? undefined : { entry: { pa, size, value, level, index, decoded }, now };
}
