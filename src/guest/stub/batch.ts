import { InputError } from '../../core/input-error.ts';
import { frame, fromHex, protocolError } from './packets.ts';

const MAX_MONITOR_OUTPUT = 16 * 2 ** 20;

export const INTERRUPT = '\x03';
/**
 * QEMU's monitor may have resumed the guest, and a packet sent to a running guest is lost, since 8.1 in
 * silence. This stops it with a stop reply on every version, and is ignored by a stopped one. Without
 * the `+`, the stub would discard the interrupt while it waits to have its last reply acknowledged.
 */
export const STOP_IF_RUNNING = `+${INTERRUPT}`;
/** Its reply is like no other, so it shows where a batch ends even if a packet was lost on the way. */
const END_MARK = { request: 'vCont?', reply: 'vCont;' };

/** The guest was resumed behind our back, and what was asked of its last stop cannot be had. */
export class Outrun extends InputError {
  constructor() {
    super('the guest had been resumed from outside, and is stopped again', '`guest stop` reads it anew');
  }
}

interface Request {
  readonly body: string;
  resolve(reply: string): void;
  reject(error: InputError): void;
}

/** Requests that are written in one go. Replies name no request, so none is handed out until all are counted. */
export class Batch {
  private readonly requests: Request[] = [];
  private readonly replies: string[] = [];
  private output = '';
  private wasInterrupted = false;
  private end = () => {};
  /** Resolves once every request has its outcome. */
  readonly ended = new Promise<void>((resolve) => {
    this.end = resolve;
  });

  add(body: string): Promise<string> {
    return new Promise((resolve, reject) => this.requests.push({ body, resolve, reject }));
  }

  get bytes(): string {
    return STOP_IF_RUNNING + [...this.requests.map(({ body }) => body), END_MARK.request].map(frame).join('');
  }

  /** `vAttach` is answered in the form of a stop reply. */
  get expectsStopReply(): boolean {
    return this.requests[this.replies.length]?.body.startsWith('vAttach') ?? false;
  }

  /** Whether each request has its own reply, and all are from one stop. */
  get isIntact(): boolean {
    return !this.wasInterrupted && this.replies.length === this.requests.length;
  }

  noteStop(): void {
    this.wasInterrupted ||= this.replies.length > 0;
  }

  /** Returns whether the packet ends the batch. */
  take(body: string): boolean {
    if (body.startsWith(END_MARK.reply)) return true;
    const request = this.requests[this.replies.length];
    if (!request) throw protocolError(`it answered "${body.slice(0, 20)}" out of turn`);
    if (body.startsWith('O') && body !== 'OK') {
      this.output += fromHex(body.slice(1), 'monitor output').toString('latin1');
      if (this.output.length > MAX_MONITOR_OUTPUT) throw protocolError('its monitor output has no end');
    } else {
      this.replies.push(request.body.startsWith('qRcmd') ? this.output.replaceAll('\r', '') : body);
      this.output = '';
    }
    return false;
  }

  deliver(): void {
    for (const [index, reply] of this.replies.entries()) this.requests[index]?.resolve(reply);
    this.end();
  }

  reject(error: InputError): void {
    for (const request of this.requests) request.reject(error);
    this.end();
  }
}
