// Which of the faults in a log is the crash: the first of those that the guest never got past.
import { counted } from '../../core/format.ts';
import type { Facts, LogFormat, LogRecord, PasteReader } from '../contract/paste.ts';

const LONGEST_RECORD = 4096;
const LONGEST_INSTRUCTION = 4n;

interface Fault extends LogRecord {
  readonly text: string;
  readonly number: number;
}

export class CrashSearch {
  /** The CPU has given up, and what follows is another life. */
  isOver = false;
  private count = 0;
  private previous = '';
  /** For each CPU, the first fault since its last sign of life. */
  private readonly open = new Map<number | undefined, Fault>();
  /** The latest fault that was not raised by the handler of another. */
  private latest: Fault | undefined;

  constructor(private readonly log: LogFormat) {}

  /** Unless it `isLast`, its last record may be incomplete, and is returned to be put before the next piece. */
  feed(piece: string, isLast: boolean): string {
    const starts = [...piece.matchAll(this.log.start)].map(({ index }) => index);
    const held = isLast ? piece.length : Math.max(starts.at(-1) ?? 0, piece.length - LONGEST_RECORD);
    for (const [index, start] of starts.entries()) {
      if (this.isOver || start >= held) break;
      const text = piece.slice(start, Math.min(starts[index + 1] ?? piece.length, start + LONGEST_RECORD));
      this.note(this.log.recordOf(text, this.previous), text);
      this.previous = text;
    }
    return piece.slice(held);
  }

  get facts(): Facts | undefined {
    const [unrecovered] = [...this.open.values()].sort((a, b) => a.number - b.number);
    const crash = this.isOver ? this.latest : (unrecovered ?? this.latest);
    if (!crash) return undefined;
    const facts = this.log.factsOf(crash.text);
    const which = this.isOver
      ? 'which began the triple fault'
      : crash === unrecovered
        ? 'the first that the guest shows no sign of having got past'
        : 'the last; the guest went on after it';
    const choice =
      this.count > 1
        ? [`of the log's ${counted(this.count, 'fault')} this is number ${crash.number}, ${which}`]
        : [];
    return { ...facts, trap: { ...facts.trap, story: [...(facts.trap.story ?? []), ...choice] } };
  }

  private note(record: LogRecord | undefined, text: string): void {
    if (record?.event === 'end') this.isOver = this.latest !== undefined;
    else if (record?.event === 'progress') this.open.delete(record.cpu);
    else if (record?.event === 'return') this.noteReturn(record.ip ?? 0n);
    else if (record) this.noteFault({ ...record, text, number: ++this.count });
  }

  private noteReturn(to: bigint): void {
    for (const [cpu, { ip = to }] of this.open)
      if (to >= ip && to <= ip + LONGEST_INSTRUCTION) this.open.delete(cpu);
  }

  private noteFault(fault: Fault): void {
    const { latest, open } = this;
    if (fault.isInDelivery && latest) return;
    const isOpen = latest !== undefined && open.has(latest.cpu);
    // A handler runs below the frame of its fault, or on the kernel's stack.
    const isInHandler =
      isOpen && !fault.isOfUser && (latest.isOfUser || (fault.sp ?? 0n) < (latest.sp ?? 0n));
    if (!isInHandler) this.latest = fault;
    if (fault.isOfUser || !open.has(fault.cpu)) open.set(fault.cpu, fault);
  }
}

/** `lines` are all that belong to the log. */
export function logReader(format: string, log: LogFormat, lines: RegExp): PasteReader {
  return {
    format,
    tool: 'qemu',
    log,
    read(text) {
      const search = new CrashSearch(log);
      search.feed(text.rest, true);
      const { facts } = search;
      if (facts) text.take(lines);
      return facts;
    },
  };
}
