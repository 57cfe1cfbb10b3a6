import { connect, type Socket } from 'node:net';
import { InputError } from '../../core/input-error.ts';
import { parseStubAddress } from './address.ts';
import { Batch, INTERRUPT, Outrun, STOP_IF_RUNNING } from './batch.ts';
import { detached, dropped, refused, silent } from './failures.ts';
import { frame, PacketReader, parseStopReply, protocolError, SIGINT, type StopReply } from './packets.ts';

const SILENCE_MS = 3000;
const MOST_ATTEMPTS = 4;

/** A pipelined client of the GDB remote protocol. While the guest runs it sends only an interrupt, since any byte would stop it. */
export class Connection {
  /** Set once the connection is of no more use. */
  failure: InputError | undefined;
  /** Connecting, or a later request, is known to be what paused the guest. */
  foundRunning = false;
  /** How often the guest has run, whoever ran it. What was read under another count is of another stop. */
  runs = 0;
  roundTrips = 0;
  /** For one who stops and resumes the guest within another's run. Returns whether to send the interrupt now. */
  onInterrupt: (() => boolean) | undefined;

  private readonly reader = new PacketReader();
  /** Those that await their replies, oldest first. */
  private readonly batches: Batch[] = [];
  private unsent: Batch | undefined;
  private readonly unsettled = new Set<Promise<unknown>>();
  private running: { resolve(reply: StopReply): void; reject(error: InputError): void } | undefined;
  private isInterrupting = false;
  private isSealed = false;
  private farewell: { repliesDue: number; resolve(wasHeard: boolean): void } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private heard = false;

  constructor(
    readonly target: string,
    private readonly silenceMs = SILENCE_MS,
    private readonly socket: Socket = connect(parseStubAddress(target)),
  ) {
    this.socket.setEncoding('latin1');
    this.socket.on('data', (data: string) => this.receive(data));
    this.socket.on('error', (error) => this.fail(this.heard ? this.dropped() : refused(target, error)));
    this.socket.on('close', () => this.fail(this.dropped()));
  }

  /** Requests made in one go share a round trip. They fail with `Outrun` if the guest was resumed in their midst. */
  request(body: string): Promise<string> {
    return this.isSealed ? Promise.reject(this.failure ?? detached()) : this.enqueue(body);
  }

  /** For a request that must not be lost, and does no harm twice: it is repeated after an `Outrun`. */
  insist(body: string): Promise<string> {
    let reply = this.request(body);
    for (let attempt = 1; attempt < MOST_ATTEMPTS; attempt++)
      reply = reply.catch((error) => (error instanceof Outrun ? this.enqueue(body) : Promise.reject(error)));
    const settled: Promise<unknown> = Promise.allSettled([reply]).then(() => this.unsettled.delete(settled));
    this.unsettled.add(settled);
    return reply;
  }

  /** The monitor reports its errors as text too. */
  monitor(command: string): Promise<string> {
    return this.request(`qRcmd,${Buffer.from(command).toString('hex')}`);
  }

  /** Sends `c` or a step. Nothing else may be sent until the guest stops. */
  resume(body: string): Promise<StopReply> {
    return new Promise((resolve, reject) => {
      if (this.failure || this.isSealed) return reject(this.failure ?? detached());
      // A stop reply that comes before the end of this batch is not the answer.
      this.openBatch();
      this.flush(frame(body));
      this.running = { resolve, reject };
      this.runs++;
    });
  }

  interrupt(): void {
    if (this.onInterrupt?.() === false || !this.running || this.isInterrupting) return;
    this.isInterrupting = true;
    this.socket.write(INTERRUPT, 'latin1');
    this.watchForSilence();
  }

  /** Refuses requests from now on, and waits for those under way. */
  async seal(): Promise<void> {
    this.isSealed = true;
    await Promise.all([...this.unsettled, this.batches.at(-1)?.ended]);
  }

  /** Ends a sealed connection. No byte follows these packets. Returns whether they were all answered. */
  async close(lastPackets: readonly string[]): Promise<boolean> {
    if (this.failure) return false;
    const wasHeard =
      lastPackets.length === 0 ||
      (await new Promise<boolean>((resolve) => {
        this.farewell = { repliesDue: lastPackets.length, resolve };
        this.socket.write(STOP_IF_RUNNING + lastPackets.map(frame).join(''), 'latin1');
        this.watchForSilence();
      }));
    this.fail(detached());
    return wasHeard;
  }

  private enqueue(body: string): Promise<string> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.running)
      return Promise.reject(new InputError('the guest is running', 'stop it first, with `guest stop`'));
    return this.openBatch().add(body);
  }

  private openBatch(): Batch {
    if (this.unsent) return this.unsent;
    this.unsent = new Batch();
    if (this.batches.push(this.unsent) === 1) {
      this.roundTrips++;
      this.watchForSilence();
    }
    process.nextTick(() => this.flush());
    return this.unsent;
  }

  private flush(trailer = ''): void {
    if (this.unsent && !this.failure) this.socket.write(this.unsent.bytes + trailer, 'latin1');
    this.unsent = undefined;
  }

  private receive(data: string): void {
    try {
      const bodies = this.reader.feed(data);
      for (const body of bodies) this.dispatch(body);
      if (bodies.length > 0) this.watchForSilence();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fail(error);
    }
  }

  private dispatch(body: string): void {
    this.heard = true;
    if (/^[WX][\da-f]{2}/.test(body)) throw this.dropped();
    const [batch] = this.batches;
    const stop = parseStopReply(body);
    if (stop && !(batch?.expectsStopReply && stop.signal !== SIGINT)) this.takeStop(stop);
    else if (batch) {
      if (batch.take(body)) this.endBatch(batch);
    } else if (this.farewell) {
      if (--this.farewell.repliesDue === 0) this.farewell.resolve(true);
    } else if (this.running && !body.startsWith('O'))
      throw protocolError(`it would not run the guest ("${body.slice(0, 20)}")`);
  }

  private takeStop(reply: StopReply): void {
    const [batch] = this.batches;
    if (this.running && !batch) {
      this.running.resolve(reply);
      this.running = undefined;
      this.isInterrupting = false;
      return;
    }
    this.runs++;
    batch?.noteStop();
    if (batch || this.farewell) this.foundRunning = true;
  }

  private endBatch(batch: Batch): void {
    this.batches.shift();
    if (batch.isIntact) batch.deliver();
    else {
      // Only a running guest makes the stub lose a packet.
      this.runs++;
      this.foundRunning = true;
      batch.reject(new Outrun());
    }
  }

  private watchForSilence(): void {
    clearTimeout(this.timer);
    if (!this.failure && (this.batches.length > 0 || this.isInterrupting || this.farewell))
      this.timer = setTimeout(
        () => this.fail(silent(this.target, this.silenceMs, this.heard)),
        this.silenceMs,
      );
  }

  private fail(error: InputError): void {
    if (this.failure) return;
    this.failure = error;
    clearTimeout(this.timer);
    this.socket.destroy();
    for (const waiter of [...this.batches.splice(0), this.running]) waiter?.reject(error);
    this.running = undefined;
    this.farewell?.resolve(false);
  }

  private dropped(): InputError {
    return dropped(this.target, this.heard, this.running !== undefined);
  }
}
