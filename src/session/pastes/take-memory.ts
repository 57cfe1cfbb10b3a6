// Lays a paste's rows of memory and lines of entries over a machine.

import type { ListedRange, PastedBytes, PastedWalk } from '../../arch/contract/paste.ts';
import type { Machine } from '../../arch/machine.ts';
import { contains, type Pa, rangeOf } from '../../core/address.ts';
import type { ImageFile } from '../../sources/files/image-file.ts';
import { pastedMemory } from '../../sources/pastes/pasted-memory.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { placeWalk } from './walks.ts';

const DOUBTFUL =
  'rows of memory that came without their command, and may be virtual; paste them with the `xp` line above';
const MISFIT = 'a line of entries that does not fit this kind of tables';

export interface TakenMemory {
  readonly bytes: readonly PastedBytes[];
  /** Of all the pastes so far. */
  readonly walks: readonly PastedWalk[];
  /** What those walks amount to, where they could not be placed. */
  readonly ranges: readonly ListedRange[];
  readonly ignored: readonly string[];
}

interface Circumstances {
  readonly file: ImageFile | undefined;
  /** The entry that `why` has asked for. A row at that very place is the answer, even without its command. */
  readonly asked: Pa | undefined;
  /** They are placed again, since the root may be known by now. */
  readonly earlierWalks: readonly PastedWalk[];
}

export function addBytes(machine: Machine, pieces: readonly PastedBytes[], file?: ImageFile): void {
  const source = pastedMemory(pieces);
  const last = source.ranges.at(-1);
  if (!last) return;
  machine.checkPa(last.end - 1n);
  machine.memory.addSource(file ? Object.assign(source, { file, at: undefined }) : source);
}

export function takeMemory(
  machine: Machine,
  { memory = [], walks = [], doubtful }: Paste,
  { file, asked, earlierWalks }: Circumstances,
): TakenMemory {
  addBytes(machine, memory, file);
  const answers = doubtful.filter(
    ({ pa, bytes }) => asked !== undefined && contains(rangeOf(pa, bytes.length), asked),
  );
  const placedAgain = earlierWalks.map((walk) => placeWalk(machine, walk));
  const placed = walks.map((walk) => placeWalk(machine, walk));
  const words = [
    ...placedAgain.flatMap((each) => each?.words ?? []).filter(({ pa }) => !machine.memory.holds(pa, 1)),
    ...placed.flatMap((each) => each?.words ?? []),
  ];
  addBytes(machine, [...answers, ...words]);
  return {
    bytes: [...memory, ...answers, ...words],
    walks: [...earlierWalks, ...walks],
    ranges: [...placedAgain, ...placed].flatMap((each) => each?.range ?? []),
    ignored: [
      ...(answers.length < doubtful.length ? [DOUBTFUL] : []),
      ...(placed.includes(undefined) ? [MISFIT] : []),
    ],
  };
}
