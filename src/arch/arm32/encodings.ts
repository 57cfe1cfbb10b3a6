// How `entry` writes a descriptor.
import { bit, fits, mask } from '../../core/bits.ts';
import { field, getField, isSet, setField } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { Level } from '../radix/level.ts';
import { frameBitsOf } from './entries.ts';
import {
  type FlagName,
  LARGE_PAGE,
  type Layout,
  SECTION,
  SMALL_PAGE,
  SUPERSECTION,
  TABLE,
} from './layouts.ts';
import { FRAME, LEAF, LIMITS } from './long-entries.ts';

/** The flags are read into a section's places, and the word for the type into a bit above those. */
const TYPES = Object.entries({
  table: TABLE,
  section: SECTION,
  supersection: SUPERSECTION,
  page: SMALL_PAGE,
  large: LARGE_PAGE,
}).map(([word, layout], index) => ({ word, layout, mark: bit(32 + index) }));
const FLAGS = Object.values(SECTION.flags);

function layoutNamedIn(flags: bigint): Layout {
  const [named, other] = TYPES.filter(({ mark }) => flags & mark);
  if (named && !other) return named.layout;
  throw new InputError(
    'a short descriptor needs one type, which says where its flags go',
    `choose from ${TYPES.map(({ word }) => word.toUpperCase()).join(' ')}`,
  );
}

function arranged(flags: bigint): bigint {
  if (flags === 0n) return 0n;
  const layout = layoutNamedIn(flags);
  return FLAGS.filter((given) => isSet(flags, given)).reduce((value, given) => {
    const place = layout.flags[given.name as FlagName];
    if (place) return setField(value, place, getField(flags, given));
    throw new InputError(
      `a ${layout.name} has no ${given.name}`,
      `it has ${Object.keys(layout.flags).join(' ')}`,
    );
  }, layout.type);
}

/** `why` gives the flags of a real entry, which name no type. */
function frameBits(frame: bigint, flags: bigint): bigint | undefined {
  if (fits(flags, 32)) return frameBitsOf(frame, TABLE);
  const layout = layoutNamedIn(flags);
  const value = frameBitsOf(frame, layout);
  if (value !== undefined) return value;
  throw new InputError(
    `a ${layout.name} cannot be at ${hex(frame)}`,
    `give a physical address that is aligned to ${longSize(layout.size)} and has at most ${layout === SUPERSECTION ? 40 : 32} bits`,
  );
}

/** `format` is the longest table, since `entry` is not told which one it writes to. */
export function shortEncoding(format: Level): EntryEncoding {
  const types = Object.fromEntries(TYPES.map(({ word, mark }) => [word, mark]));
  return {
    format,
    fields: FLAGS,
    shorthands: { ...types, af: bit(10), user: bit(11), ro: bit(15) },
    frameBits,
    arranged,
  };
}

export function longEncoding(format: Level): EntryEncoding {
  const { V, AP1, AP2 } = LEAF;
  return {
    format,
    fields: [...Object.values(LEAF), field('AP', 7, 6, 'access permissions'), ...LIMITS],
    shorthands: { table: mask(1), page: mask(1), block: V.mask, user: AP1.mask, ro: AP2.mask },
    frameBits: (frame) => ((frame & FRAME) === frame ? frame : undefined),
  };
}
