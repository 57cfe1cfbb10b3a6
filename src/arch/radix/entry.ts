import type { Word } from '../../core/word.ts';
import { type Decoded, type TableEntry, withoutFlaw } from './decoded.ts';
import type { Level } from './level.ts';

/** An entry as a walk met it. */
export interface EntryRead extends Word {
  readonly level: Level;
  readonly index: number;
  readonly decoded: Decoded;
  /** The value is that of a register, and memory holds another. */
  readonly isCopy?: boolean;
}

/** `PD[1023]`. */
export function entryName({ level, index }: Pick<EntryRead, 'level' | 'index'>): string {
  return `${level.name}[${index}]`;
}

/** The table that a rejected entry would lead to without its flaws. */
export function tableBehind({ decoded, level, value }: EntryRead): TableEntry | undefined {
  if (decoded.kind !== 'invalid') return undefined;
  const kept = decoded.flaws.reduce((bits, flaw) => bits & withoutFlaw(value, flaw), value);
  const behind = level.decode(kept);
  return behind.kind === 'table' ? behind : undefined;
}
