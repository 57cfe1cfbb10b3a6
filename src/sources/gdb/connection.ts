import { connect, type Socket } from 'node:net';
import { InputError } from '../../core/input-error.ts';
import { parseStubAddress } from './address.ts';
import { frame, fromHex, PacketReader, protocolError } from './packets.ts';

const SILENCE_MS = 3000;
const MAX_MONITOR_OUTPUT = 16 * 2 ** 20;
const INTERRUPT = '\x03';

export interface StopReply {
  readonly signal: number;
  readonly thread: string | undefined;
}

interface Waiter<Value> {
  resolve(value: Value): void;
  reject(error: InputError): void;
}

interface Request extends Waiter<string> {
  /** Collects the `O` packets of a monitor command. */
  output?: string;
}

/**
 * A pipelined client of the GDB remote protocol. It never acknowledges a packet: QEMU does not wait
 * for that, and any byte, a late `+` included, would stop a running guest.
 */
export class Connection {
  /** Set once the connection is of no more use. */
  failure: InputError | undefined;
  /** Connecting, or a later request, is what paused the guest. */
  foundRunning = false;
  /** How often the guest has run without being asked to, as after `cont` in QEMU's monitor. */
  unaskedRuns = 0;
  roundTrips = 0;
  private readonly socket: Socket;
  private readonly reader = new PacketReader();
  private readonly requests: Request[] = [];
  private answered = 0;
  private running: Waiter<StopReply> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private heard = false;

  constructor(
    readonly target: string,
    private readonly silenceMs = SILENCE_MS,
  ) {
    this.socket = connect(parseStubAddress(target));
    this.socket.setEncoding('latin1');
    this.socket.on('data', (data: string) => this.receive(data));
    this.socket.on('error', (error: NodeJS.ErrnoException) =>
      this.fail(this.heard ? this.dropped() : this.refused(error)),
    );
    this.socket.on('close', () => this.fail(this.dropped()));
  }

  /** Requests made in one go share a round trip. */
  request(body: string): Promise<string> {
    return this.enqueue(body, undefined);
  }

  /** The monitor reports its errors as text too. */
  monitor(command: string): Promise<string> {
    return this.enqueue(`qRcmd,${Buffer.from(command).toString('hex')}`, '');
  }

  /** Sends `c` or a step. Nothing else may be sent until the guest stops. */
  resume(body: string): Promise<StopReply> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.running = { resolve, reject };
      this.socket.write(frame(body), 'latin1');
    });
  }

  interrupt(): void {
    if (!this.running || this.failure) return;
    this.socket.write(INTERRUPT, 'latin1');
    this.expectReply();
  }

  close(): void {
    this.fail(new InputError('mmudbg is no longer attached to QEMU', 'what was already read stays usable'));
  }

  private enqueue(body: string, output: string | undefined): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      if (this.running)
        return reject(new InputError('the guest is running', 'stop it first, with `guest stop`'));
      if (this.answered === this.requests.length) {
        this.roundTrips++;
        this.expectReply();
      }
      this.requests.push({ resolve, reject, output });
      if (!this.socket.writableCorked) {
        this.socket.cork();
        process.nextTick(() => this.socket.uncork());
      }
      this.socket.write(frame(body), 'latin1');
    });
  }

  private receive(data: string): void {
    try {
      for (const body of this.reader.feed(data)) this.dispatch(body);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fail(error);
    }
  }

  private dispatch(body: string): void {
    const wasFirst = !this.heard;
    this.heard = true;
    if (/^[TS][\da-f]{2}/.test(body)) {
      const { running } = this;
      this.running = undefined;
      if (running) clearTimeout(this.timer);
      else if (wasFirst) this.foundRunning = true;
      else this.noteUnaskedRun();
      running?.resolve({
        signal: Number.parseInt(body.slice(1, 3), 16),
        thread: /thread:([^;]+);/.exec(body)?.[1],
      });
      return;
    }
    if (/^[WX][\da-f]{2}/.test(body)) throw this.dropped();
    const request = this.requests[this.answered];
    if (!request) {
      if (this.running && !body.startsWith('O'))
        throw protocolError(`it would not run the guest ("${body.slice(0, 20)}")`);
      return;
    }
    if (request.output !== undefined && body.startsWith('O') && body !== 'OK') {
      request.output += fromHex(body.slice(1), 'monitor output').toString('latin1');
      if (request.output.length > MAX_MONITOR_OUTPUT) throw protocolError('its monitor output has no end');
      this.timer?.refresh();
      return;
    }
    request.resolve(request.output?.replaceAll('\r', '') ?? body);
    this.advance();
  }

  /** A packet that is sent to a running guest stops it, and is lost. The rest of its batch is answered, to no use. */
  private noteUnaskedRun(): void {
    this.unaskedRuns++;
    if (this.requests.length === 0) return;
    this.foundRunning = true;
    const error = new InputError(
      'the guest had been resumed from outside, and is stopped again',
      '`guest stop` reads it anew',
    );
    for (const request of this.requests) request.reject(error);
    this.advance();
  }

  private advance(): void {
    if (++this.answered < this.requests.length) this.timer?.refresh();
    else {
      this.requests.length = this.answered = 0;
      clearTimeout(this.timer);
    }
  }

  private expectReply(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.fail(this.silent()), this.silenceMs);
  }

  private fail(error: InputError): void {
    if (this.failure) return;
    this.failure = error;
    clearTimeout(this.timer);
    this.socket.destroy();
    for (const waiter of [...this.requests.splice(0).slice(this.answered), this.running])
      waiter?.reject(error);
    this.running = undefined;
  }

  private refused({ code, message }: NodeJS.ErrnoException): InputError {
    const reasons: Record<string, string> = {
      ECONNREFUSED: 'the connection was refused',
      ENOENT: 'there is no such socket',
      ENOTFOUND: 'there is no such host',
      EACCES: 'permission is denied',
    };
    return new InputError(
      `cannot attach to ${this.target}: ${reasons[code ?? ''] ?? message}`,
      'start QEMU with -gdb tcp:127.0.0.1:1234, or with -gdb unix:PATH,server=on,wait=off',
    );
  }

  private silent(): InputError {
    const cause = `${this.target} has been silent for ${this.silenceMs / 1000} s`;
    if (this.heard)
      return new InputError(cause, 'what was already read stays usable; attach again for the rest');
    return new InputError(
      `${cause}: it is busy, or is not a GDB stub`,
      'QEMU serves one debugger at a time, so close the other one. This attempt will then pause the guest; `cont` in the monitor resumes it',
    );
  }

  private dropped(): InputError {
    if (!this.heard)
      return new InputError(
        `${this.target} closed the connection without a word`,
        'if it is an SSH tunnel, check that QEMU is listening at its far end',
      );
    const hint = this.running
      ? 'if the guest triple-faulted, run QEMU with -no-reboot -no-shutdown, so that it waits to be examined'
      : 'what was already read stays usable';
    return new InputError(
      `the connection to ${this.target} closed: QEMU has exited, or the link dropped`,
      hint,
    );
  }
}
