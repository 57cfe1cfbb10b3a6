import type { Pa, Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { getWord, viewOf, type WordSize } from '../../core/word.ts';
import type { CodeMap } from '../../sources/symbols/unwind/stack.ts';
import { type Unwound, unwind } from '../../sources/symbols/unwind/unwind.ts';
import { retrying } from '../retrying.ts';
import { fromHex, type StopReply } from './packets.ts';
import { operands, type Point } from './points.ts';
import { readRegisters } from './registers.ts';
import { StackMemory } from './stack-memory.ts';
import type { Stub } from './stub.ts';
import { IP_NAMES, type TargetCpu } from './target.ts';

const DEPTH = 12;

export const ipIn = (general: RegisterValues): Va => general.pc ?? general.rip ?? general.eip ?? 0n;

/** `rep stos` and `rep movs` stop after each element, with the ip still on them and DI just past it. */
function isInStringStore(general: RegisterValues, watch: Va, { read }: StackMemory): boolean {
  const distance = (general.rdi ?? general.edi ?? 0n) - watch;
  if (distance < -16n || distance > 16n) return false;
  const code = [0n, 1n, 2n, 3n].map((offset) => Number(read(ipIn(general) + offset, 1) ?? 0));
  return /^(?:66)?f3(?:66|4.)?a[45ab]/.test(Buffer.from(code).toString('hex'));
}

/** For work that stops a guest thousands of times: its points stay armed, and a stop reads only what is asked for. */
export class Tracer {
  constructor(readonly stub: Stub) {}

  /** x86 stops after a watched store. The others stop before it, and never get past it while it is watched. */
  get stopsAfterStore(): boolean {
    return this.stub.profile.traps !== undefined;
  }

  async insert(points: readonly Point[]): Promise<void> {
    await Promise.all(points.map((point) => this.stub.connection.request(`Z${operands(point)}`)));
  }

  async remove(points: readonly Point[]): Promise<void> {
    await Promise.all(points.map((point) => this.stub.connection.request(`z${operands(point)}`)));
  }

  go(): Promise<StopReply> {
    return this.stub.connection.resume('c');
  }

  step(cpu = 0): Promise<StopReply> {
    return this.stub.connection.resume(this.stub.stepCommand(cpu));
  }

  /** Runs the store that has been stopped before. A wide one may meet several of `armed`. Returns those, which are to be inserted again. */
  async stepOverWatch(hit: StopReply, armed: readonly Point[], cpu = 0): Promise<Point[]> {
    const lifted: Point[] = [];
    for (let { watch } = hit; ; ) {
      const points = armed.filter((point) => point.length && point.va === watch && !lifted.includes(point));
      if (points.length === 0) return lifted;
      lifted.push(...points);
      [, { watch }] = await Promise.all([this.remove(points), this.step(cpu)]);
    }
  }

  registers(names: readonly string[], cpu = 0): Promise<RegisterValues> {
    return readRegisters(this.stub.connection, this.stub.cpus[cpu] as TargetCpu, names);
  }

  async ip(cpu = 0): Promise<Va> {
    return ipIn(await this.registers(IP_NAMES, cpu));
  }

  /** With what else the unwinder asks of them. */
  general(cpu = 0): Promise<RegisterValues> {
    return this.registers([...this.stub.profile.general, 'efer'], cpu);
  }

  /** The words must lie in RAM. */
  async readPhysical(words: readonly { readonly pa: Pa; readonly size: WordSize }[]): Promise<bigint[]> {
    const { connection, foundMode } = this.stub;
    const [, replies] = await Promise.all([
      connection.request('Qqemu.PhyMemMode:1'),
      Promise.all(words.map(({ pa, size }) => connection.request(`m${pa.toString(16)},${size}`))),
      connection.insist(`Qqemu.PhyMemMode:${foundMode}`),
    ]);
    return replies.map((reply, index) =>
      getWord(viewOf(fromHex(reply, 'an entry')), 0, words[index]?.size ?? 1, 'little'),
    );
  }

  /** Through the tables of the CPU whose registers were read last. Undefined if any of it is unmapped. */
  async readVirtual(va: Va, size: bigint): Promise<Buffer | undefined> {
    const reply = await this.stub.connection.request(`m${va.toString(16)},${size.toString(16)}`);
    return BigInt(reply.length) === 2n * size ? Buffer.from(reply, 'hex') : undefined;
  }

  /** For the present stop only. */
  stackMemory(): StackMemory {
    return new StackMemory((va, size) => this.readVirtual(va, size));
  }

  /** The backtrace of the store that a watchpoint has stopped at, or after. */
  async traceStore(
    symbols: CodeMap,
    general: RegisterValues,
    watch: Va,
    memory = this.stackMemory(),
  ): Promise<Unwound[]> {
    const isAfter = this.stopsAfterStore && !(await retrying(() => isInStringStore(general, watch, memory)));
    return this.backtrace(symbols, general, isAfter, memory);
  }

  backtrace(
    symbols: CodeMap,
    general: RegisterValues,
    isAfter = false,
    { read } = this.stackMemory(),
  ): Promise<Unwound[]> {
    return retrying(() =>
      unwind(symbols, this.stub.architecture.name, general, read, { isAfter, depth: DEPTH }),
    );
  }
}
