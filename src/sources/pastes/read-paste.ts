// Gives a text to every reader, and puts together what they have found.
import { CrashSearch } from '../../arch/common/crash-search.ts';
import type { Architecture } from '../../arch/contract/architecture.ts';
import type { Facts, PastedBytes, PasteKit, PasteReader, Tool } from '../../arch/contract/paste.ts';
import { PasteText } from '../../arch/contract/paste-text.ts';
import { ARCHITECTURES } from '../../arch/index.ts';
import { counted } from '../../core/format.ts';
import type { ByteOrder } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { decodeText } from '../files/text.ts';
import { cleanUp } from './clean-up.ts';
import { HEX_DUMP } from './hex-dumps.ts';
import { takeRows } from './memory-rows.ts';

/** Of a longer text, only a log is read to its end. */
export const WINDOW = 8 * 2 ** 20;

export interface Kit {
  readonly architecture: Architecture;
  readonly kit: PasteKit;
}

export interface Paste extends Facts {
  /** Undefined if it holds only memory. */
  readonly machine: Kit | undefined;
  readonly formats: readonly string[];
  readonly tool: Tool | undefined;
  /** Rows that were pasted without their command, and may as well be virtual. */
  readonly doubtful: readonly PastedBytes[];
}

interface Found {
  readonly reader: Pick<PasteReader, 'format' | 'tool'>;
  readonly facts: Facts;
}

export async function loadKits(): Promise<Kit[]> {
  const kits = ARCHITECTURES.map(async (architecture) => {
    const kit = await architecture.pastes?.();
    return kit ? [{ architecture, kit }] : [];
  });
  return (await Promise.all(kits)).flat();
}

function foundBy(readers: readonly PasteReader[], text: PasteText): Found[] {
  return readers.flatMap((reader) => {
    const facts = reader.read(text);
    return facts ? { reader, facts } : [];
  });
}

const weightOf = (found: readonly Found[]) =>
  found.reduce(
    (sum, { facts }) => sum + 1 + Object.keys(facts.cpus?.[0] ?? {}).length + (facts.walks?.length ?? 0),
    0,
  );

/** The state at a trap outranks any other dump, and then the order of the readers counts. */
function merged(found: readonly Found[]): Facts {
  const all = found.map(({ facts }) => facts);
  const strong = all.filter(({ cpus, isLastResort }) => cpus?.length && !isLastResort);
  const trapped = all.find(({ trap }) => trap?.code !== undefined) ?? all.find(({ trap }) => trap);
  const ranked = (strong.length > 0 ? strong : all).toSorted(
    (a, b) => Number(b === trapped) - Number(a === trapped),
  );
  const listOf = (pick: (facts: Facts) => Facts['cpus']) => {
    const [first, ...others] = ranked.flatMap((facts) => (pick(facts)?.length ? [pick(facts) ?? []] : []));
    // It is not known which CPU of a listing another text is about.
    const single = others.filter(({ length }) => length === 1).map(([only]) => only);
    return first?.length === 1 ? [Object.assign({}, ...single.toReversed(), first[0])] : first;
  };
  const [cpus, general] = [listOf(({ cpus }) => cpus), listOf(({ general }) => general)];
  const isFatal = all.some(({ trap }) => trap?.isFatal);
  return {
    ...(cpus && { cpus }),
    ...(general && { general }),
    implied: Object.assign({}, ...all.toReversed().map(({ implied }) => implied)),
    trap: trapped?.trap && { ...trapped.trap, isFatal },
    memory: all.flatMap(({ memory = [] }) => memory),
    walks: all.flatMap(({ walks = [] }) => walks),
    ranges: all.flatMap(({ ranges = [] }) => ranges),
    program: all.flatMap(({ program = [] }) => program),
    isSelfContained: all.some(({ isSelfContained }) => isSelfContained),
    assumptions: all.flatMap(({ assumptions = [] }) => assumptions),
    ignored: all.flatMap(({ ignored = [] }) => ignored),
  };
}

function pasteOf(
  machine: Kit | undefined,
  found: readonly Found[],
  doubtful: readonly PastedBytes[] = [],
): Paste {
  const formats = [...new Set(found.map(({ reader }) => reader.format))];
  return {
    ...merged(found),
    machine,
    formats,
    doubtful,
    tool: found.find(({ reader }) => reader.tool)?.reader.tool,
  };
}

/** Undefined if no reader knows anything in it. */
export function readPaste(raw: string, kits: readonly Kit[], order: ByteOrder): Paste | undefined {
  const clean = cleanUp(raw);
  const [best] = kits
    .map((machine) => {
      const text = new PasteText(clean);
      return { machine, text, found: foundBy(machine.kit.readers, text) };
    })
    .filter(({ found }) => found.length > 0)
    .sort((a, b) => weightOf(b.found) - weightOf(a.found));
  const text = best?.text ?? new PasteText(clean);
  const dumps = foundBy([HEX_DUMP], text);
  const { memory, doubtful, ignored, tool } = takeRows(text, best?.machine.architecture.byteOrder ?? order);
  const hasRows = memory.length + doubtful.length + ignored.length > 0;
  const rows = hasRows
    ? [{ reader: { format: 'rows of memory', ...(tool && { tool }) }, facts: { memory, ignored } }]
    : [];
  const found = [...(best?.found ?? []), ...dumps, ...rows];
  if (found.length === 0) return undefined;
  const paste = pasteOf(best?.machine, found, doubtful);
  const others = text.untouchedLines > 0 ? [counted(text.untouchedLines, 'other line')] : [];
  return { ...paste, ignored: [...(paste.ignored ?? []), ...others] };
}

/** For a text longer than `WINDOW`. It yields the share that it has searched, and returns nothing if that holds no fault. */
export function* searchLog(bytes: Bytes, kits: readonly Kit[]): Generator<number, Paste | undefined, void> {
  const head = decodeText(slice(bytes, 0, WINDOW)).text;
  const searches = kits.flatMap((machine) =>
    machine.kit.readers.flatMap((reader) =>
      reader.log && head.search(reader.log.start) >= 0
        ? { machine, reader, search: new CrashSearch(reader.log), rest: '' }
        : [],
    ),
  );
  for (
    let offset = 0;
    offset < bytes.size && searches.some(({ search }) => !search.isOver);
    offset += WINDOW
  ) {
    const { text } = decodeText(slice(bytes, offset, WINDOW));
    for (const each of searches)
      each.rest = each.search.feed(each.rest + text, offset + WINDOW >= bytes.size);
    yield offset / bytes.size;
  }
  const [found] = searches.flatMap(({ machine, reader, search: { facts } }) =>
    facts ? { machine, reader, facts } : [],
  );
  return found && pasteOf(found.machine, [found]);
}
