// What people paste into bug reports: `info registers`, `xp` and the `-d int` log.
import { firstEndingAfter, mergeRanges, type Pa, rangeOf } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { MemorySource } from '../../core/memory-source.ts';
import { type ByteOrder, bytesOf, isWordSize } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { decodeText } from '../files/text.ts';
import { type Image, type RecognisedCpus, recognise } from './image.ts';

/** A log can be gigabytes long, so it is searched in windows that overlap by more than one register dump. */
const WINDOW = 8 * 2 ** 20;
const OVERLAP = 32 * 1024;

/** After any indentation or e-mail quoting. */
const XP_LINE = /^[\s>]*(?:0x)?([\da-f]{8,16}):((?:\s+0x[\da-f]{2,16})+)\s*$/i;
const DECIMAL_XP_LINE = /^[\s>]*[\da-f]{16}:(?:\s+-?\d+)+\s*$/;
const MEMORY_COMMAND = /\((?:qemu|gdb)\)\s+(?:monitor\s+)?(xp?)\b/;
/** The monitor echoes each key by moving left and writing the whole command again. */
const CURSOR_LEFT = '\x1b[D';
const LOG_LINE =
  /^[\s>]{0,40}(?:\d+: v=[\da-f]{2} e=|check_exception old:|Servicing hardware INT=|SMM: |CPU Reset \(CPU)/m;

const EXCEPTION_LINE = /\bv=[\da-f]{2} e=/;

const withoutComments = (text: string) => text.replace(/^[ \t]*#.*$/gm, '');

export function isMonitorText(head: string): boolean {
  const text = withoutComments(head);
  return (
    LOG_LINE.test(text) ||
    linesOf(text).some((line) => XP_LINE.test(line)) ||
    recognise((reader) => reader.fromRegisterText(text)) !== undefined
  );
}

/** Yields the share of a log that it has searched. */
export function* readMonitorText(
  bytes: Bytes,
  name: string,
  order: ByteOrder,
): Generator<number, Image, void> {
  const text = decodeText(slice(bytes, 0, WINDOW)).text;
  const { memory, warnings } = readXp(text, name, order);
  const hasLogLines = LOG_LINE.test(text);
  // A report may quote a stray line of the log above its registers.
  const isWholeLog = hasLogLines && (bytes.size > WINDOW || EXCEPTION_LINE.test(text));
  const state = isWholeLog ? undefined : recognise((reader) => reader.fromRegisterText(text));
  if (hasLogLines && !state)
    return { format: 'QEMU interrupt log', memory, state: yield* firstPageFault(bytes, name), warnings };
  const cut =
    bytes.size > WINDOW
      ? [`only the first 8 MiB of ${name} were read; \`pmemsave\` suits that much memory better`]
      : [];
  return { format: 'QEMU monitor output', memory, state, warnings: [...warnings, ...cut] };
}

function* firstPageFault(bytes: Bytes, name: string): Generator<number, RecognisedCpus, void> {
  for (let offset = 0; offset < bytes.size; offset += WINDOW - OVERLAP) {
    const { text } = decodeText(slice(bytes, offset, WINDOW));
    // A fault in the overlap may have lost the end of its register dump, so it is left to the next window.
    const isLast = offset + WINDOW >= bytes.size;
    const search = (part: string) => recognise((reader) => reader.fromInterruptLog?.(part));
    const state = isLast || search(text.slice(0, -OVERLAP / 4)) ? search(text) : undefined;
    if (state) return state;
    yield offset / bytes.size;
  }
  throw new InputError(
    `${name} is an interrupt log without a page fault: no line has v=0e`,
    'the first `v=` line names the exception that the guest took instead',
  );
}

function linesOf(text: string): string[] {
  return text
    .split(/\r\n|\r|\n/)
    .map(withoutEcho)
    .filter((line) => line.length < 1024);
}

function withoutEcho(line: string): string {
  const last = line.lastIndexOf(CURSOR_LEFT);
  return last < 0 ? line : `(qemu) ${line.slice(last + CURSOR_LEFT.length)}`;
}

function readXp(text: string, name: string, order: ByteOrder): Pick<Image, 'memory' | 'warnings'> {
  const pieces: { pa: Pa; bytes: Uint8Array }[] = [];
  const warnings = new Set<string>();
  let virtual = false;
  for (const line of linesOf(text)) {
    virtual = (MEMORY_COMMAND.exec(line)?.[1] ?? (virtual ? 'x' : 'xp')) === 'x';
    const [, address, values = ''] = XP_LINE.exec(line) ?? [];
    if (!address && DECIMAL_XP_LINE.test(line))
      warnings.add(`${name} has output of \`xp\` that is not in hex; it was left out. Use \`xp /Nwx\``);
    if (!address) continue;
    const words = values.trim().split(/\s+/);
    const size = ((words[0]?.length ?? 0) - 2) / 2;
    if (virtual)
      warnings.add(`${name} has output of \`x\`, which shows virtual memory; it was left out. Use \`xp\``);
    else if (!isWordSize(size) || words.some((word) => word.length !== 2 + 2 * size)) {
      throw new InputError(
        `${name}: the values of the line for ${address} are not all 2, 4, 8 or 16 digits long`,
        'paste the output of `xp` unchanged',
      );
    } else
      pieces.push({
        pa: BigInt(`0x${address}`),
        bytes: Buffer.concat(words.map((word) => bytesOf(BigInt(word), size, order))),
      });
  }
  return { memory: pieces.length > 0 ? sourceOf(pieces) : undefined, warnings: [...warnings] };
}

/** Where lines overlap, the later one wins, as it was printed later. */
function sourceOf(pieces: readonly { pa: Pa; bytes: Uint8Array }[]): MemorySource {
  const ranges = mergeRanges(pieces.map(({ pa, bytes }) => rangeOf(pa, bytes.length)));
  const buffers = ranges.map(({ start, end }) => new Uint8Array(Number(end - start)));
  const from = (pa: Pa) => {
    const index = firstEndingAfter(ranges, pa);
    return buffers[index]?.subarray(Number(pa - (ranges[index]?.start ?? 0n))) ?? new Uint8Array();
  };
  for (const { pa, bytes } of pieces) from(pa).set(bytes);
  return { ranges, isPartial: true, read: (pa, into) => into.set(from(pa).subarray(0, into.length)) };
}
