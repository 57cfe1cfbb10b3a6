import { InputError } from '../../core/input-error.ts';

/** QEMU's packets are at most 4 KiB. */
const MAX_PACKET = 64 * 1024;

export const [SIGINT, SIGTRAP] = [2, 5];

export interface StopReply {
  readonly signal: number;
  readonly thread: string | undefined;
  /** The start of the watchpoint that was hit, which need not be the address that was used. */
  readonly watch?: bigint | undefined;
}

export function parseStopReply(body: string): StopReply | undefined {
  if (!/^[TS][\da-f]{2}/.test(body)) return undefined;
  const watch = /watch:([\da-f]{1,16});/.exec(body)?.[1];
  const reply = { signal: Number.parseInt(body.slice(1, 3), 16), thread: /thread:([^;]+);/.exec(body)?.[1] };
  return watch ? { ...reply, watch: BigInt(`0x${watch}`) } : reply;
}

export function protocolError(what: string): InputError {
  return new InputError(
    `the other end does not speak QEMU's GDB protocol: ${what}`,
    "attach to the address given to QEMU's -gdb option (-s means :1234), and not to its monitor",
  );
}

function checksum(body: string): string {
  let sum = 0;
  for (let index = 0; index < body.length; index++) sum += body.charCodeAt(index);
  return (sum & 0xff).toString(16).padStart(2, '0');
}

export function frame(body: string): string {
  return `$${body}#${checksum(body)}`;
}

/** Cuts a stream of bytes, held as Latin-1 text, into the bodies of its packets. */
export class PacketReader {
  private pending = '';

  feed(data: string): string[] {
    const text = this.pending + data;
    const bodies: string[] = [];
    let position = 0;
    for (;;) {
      // A `-` is for a packet that arrived damaged, which shows as a missing reply too.
      while (text[position] === '+' || text[position] === '-') position++;
      if (position === text.length) break;
      if (text[position] !== '$')
        throw protocolError(`it sent "${text.slice(position, position + 30).trim()}"`);
      const end = text.indexOf('#', position);
      if (end < 0 || end + 3 > text.length) break;
      const body = text.slice(position + 1, end);
      if (checksum(body) !== text.slice(end + 1, end + 3).toLowerCase())
        throw protocolError('a packet has a bad checksum');
      bodies.push(body);
      position = end + 3;
    }
    this.pending = text.slice(position);
    if (this.pending.length > MAX_PACKET) throw protocolError('a packet has no end');
    return bodies;
  }
}

export function fromHex(digits: string, what: string): Buffer {
  const bytes = Buffer.from(digits, 'hex');
  if (bytes.length * 2 !== digits.length)
    throw protocolError(`${what} came back as "${digits.slice(0, 20)}"`);
  return bytes;
}

/** Binary replies write `#`, `$`, `*` and `}` as `}` and the byte XOR 0x20. */
export function unescaped(body: string): string {
  return body.replace(/\}(.)/gs, (_, escaped: string) => String.fromCharCode(escaped.charCodeAt(0) ^ 0x20));
}
