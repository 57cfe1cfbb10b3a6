// Why PMP refuses an access: the register to blame, and the change that would let it through.
import { type AccessKind, RIGHT_FOR } from '../../core/access.ts';
import { compareAddresses, contains, type Range } from '../../core/address.ts';
import { type Cause, type Change, cause, denialOf, set } from '../../core/fault.ts';
import { getField, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { allows } from '../../core/rights.ts';
import { encloses, type Pmp, type PmpEntry } from './pmp.ts';
import { CONFIG_BITS, OPEN_CONFIG, pmpRightsText } from './pmp-registers.ts';

export interface PmpAttempt {
  readonly bytes: Range;
  readonly kind: AccessKind;
  /** `the write of 0x80190000 in S-mode`. */
  readonly what: string;
}

const PAGE = 4096n;

/** From the first byte to the last, as in `map`. */
export const rangeText = ({ start, end }: Range) => `${hex(start)}-${hex(end - 1n)}`;

const lockNote = ({ isLocked }: PmpEntry) =>
  isLocked ? '; the entry is locked until reset, so change the code that locks it' : '';
const grants = ({ rights }: PmpEntry, kind: AccessKind) => allows(rights, RIGHT_FOR[kind]);

function withConfig({ configRegister, configValue, configField }: PmpEntry, byte: number): Change {
  return set(configRegister, setField(configValue, configField, BigInt(byte)));
}

/** `memory` is where the machine has any: an entry that is too small was probably meant to cover all of it. */
export function pmpRefusal(pmp: Pmp, attempt: PmpAttempt, memory: readonly Range[]): Cause {
  const { bytes } = attempt;
  const entry = pmp.decider(bytes);
  if (entry?.range && encloses(entry.range, bytes)) return rightWithheld(pmp, entry, entry.range, attempt);
  const page = { start: bytes.start & -PAGE, end: (bytes.end + PAGE - 1n) & -PAGE };
  if (entry?.range) return straddles(pmp, entry, entry.range, attempt);
  const distance = ({ range }: PmpEntry) =>
    !range ? pmp.top : range.end <= bytes.start ? bytes.start - range.end : range.start - bytes.end;
  const [nearest] = pmp.entries
    .filter((each) => each.match !== 'OFF' && grants(each, attempt.kind))
    .sort((a, b) => compareAddresses(distance(a), distance(b)));
  // A script's RAM is all of physical space, and says nothing of what was meant.
  const ram = memory.find((range) => contains(range, bytes.start) && range.end < pmp.top);
  return nearest ? fallsShort(pmp, nearest, attempt, ram ?? page) : nothingGranted(pmp, attempt);
}

function rightWithheld(pmp: Pmp, entry: PmpEntry, range: Range, { bytes, kind, what }: PmpAttempt): Cause {
  const { index, rights, configRegister, configValue, configField } = entry;
  const text = `PMP forbids ${what}: entry ${index} covers ${rangeText(range)}, and ${configRegister} gives it the rights ${pmpRightsText(rights)}, which forbid ${denialOf(RIGHT_FOR[kind]).forbidden}${lockNote(entry)}`;
  // Firmware hides itself so: an entry without rights, ahead of one that opens everything.
  const isHole =
    rights === 0 &&
    pmp.entries.some((other) => other.range && encloses(other.range, bytes) && grants(other, kind));
  // W without R is reserved.
  const lacking = CONFIG_BITS[kind] | (kind === 'write' ? CONFIG_BITS.read : 0);
  const mended = withConfig(entry, Number(getField(configValue, configField)) | lacking);
  return cause(isHole ? 'private-memory' : 'physical-protection', text, [configRegister], mended);
}

function straddles(pmp: Pmp, entry: PmpEntry, range: Range, { bytes, what }: PmpAttempt): Cause {
  const { name, value } = widened(pmp, entry, bytes, bytes);
  const text = `PMP forbids ${what}: entry ${entry.index} covers ${rangeText(range)}, which is only a part of its ${bytes.end - bytes.start} bytes${lockNote(entry)}`;
  return cause('physical-protection', text, [name], ...widening(entry, name, value));
}

function fallsShort(pmp: Pmp, entry: PmpEntry, { bytes, what }: PmpAttempt, meant: Range): Cause {
  const { name, value } = widened(pmp, entry, bytes, meant);
  const { index, range } = entry;
  const extent = range
    ? `${name} makes entry ${index} cover only ${rangeText(range)}`
    : `${name} leaves entry ${index} empty, as its top is not above its bottom`;
  const text = `PMP forbids ${what}: no entry matches, and ${extent}${lockNote(entry)}`;
  return cause('physical-protection', text, [name], ...widening(entry, name, value));
}

/** The pmpaddr register, and its value, with which `entry` takes in `meant`. */
function widened(pmp: Pmp, entry: PmpEntry, bytes: Range, meant: Range): { name: string; value: bigint } {
  const { match, range, index, addressRegister, address } = entry;
  if (match === 'TOR') {
    const below = pmp.entries[index - 1];
    if (below && bytes.start < below.address << 2n)
      return { name: below.addressRegister, value: meant.start >> 2n };
    const top = (meant.end + 3n) >> 2n;
    return { name: addressRegister, value: top < pmp.top >> 2n ? top : top - 1n };
  }
  const start = range?.start ?? address << 2n;
  let size = 8n;
  const block = () => ({ start: start & -size, end: (start & -size) + size });
  while (size < pmp.top && !(encloses(block(), meant) && encloses(block(), range ?? meant))) size *= 2n;
  return { name: addressRegister, value: (block().start + size / 2n - 1n) >> 2n };
}

/** An NA4 entry can grow only by becoming NAPOT. */
function widening(entry: PmpEntry, name: string, value: bigint): Change[] {
  const asNapot = Number(getField(entry.configValue, entry.configField)) | (OPEN_CONFIG & ~7);
  return [set(name, value), ...(entry.match === 'NA4' ? [withConfig(entry, asNapot)] : [])];
}

function nothingGranted(pmp: Pmp, { what }: PmpAttempt): Cause {
  const { entries } = pmp;
  // The pmpaddr before a TOR entry is its bottom, and so is not free.
  const free = entries.find(
    ({ match, isLocked, index }) => match === 'OFF' && !isLocked && entries[index + 1]?.match !== 'TOR',
  );
  const state = entries.every(({ match }) => match === 'OFF') ? 'every entry is off' : 'no entry matches';
  const text = `PMP forbids ${what}: ${state}, and S-mode and U-mode reach only what an entry grants them`;
  const changes = free
    ? [set(free.addressRegister, (pmp.top >> 2n) - 1n), withConfig(free, OPEN_CONFIG)]
    : [];
  return cause('physical-protection', text, [free?.configRegister ?? 'pmpcfg0'], ...changes);
}
