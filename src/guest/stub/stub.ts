import type { Architecture } from '../../arch/contract/architecture.ts';
import type { GuestProfile, GuestReading } from '../../arch/contract/guest-profile.ts';
import { Operands } from '../../arch/contract/operands.ts';
import { ARCHITECTURES } from '../../arch/index.ts';
import { Machine } from '../../arch/machine.ts';
import { listed } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { MemorySource } from '../../core/memory-source.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { GuestMemory, parseMemoryMap } from '../guest-memory.ts';
import type { Connection } from './connection.ts';
import type { Custody } from './custody.ts';
import { protocolError } from './packets.ts';
import { readRegisters } from './registers.ts';
import { readCpus, type TargetCpu } from './target.ts';

/** A stopped guest. The machine is a copy: what is done to it never reaches QEMU. */
export interface Snapshot {
  readonly machine: Machine;
  readonly memory: GuestMemory;
  readonly reading: GuestReading;
  readonly assumptions: readonly string[];
  /** QEMU holds the guest after a triple fault or a power-off, and it cannot run again. */
  readonly shutDown: boolean;
  /** Most of its registers are those of an earlier stop, so it is not fit to be shown. */
  readonly isGlance?: boolean;
}

type Answers = readonly (readonly [command: string, output: string])[];

/** Reads a stopped guest through QEMU's stub. */
export class Stub {
  private properties: Answers | undefined;
  private constructor(
    readonly connection: Connection,
    readonly cpus: readonly TargetCpu[],
    readonly architecture: Architecture,
    readonly profile: GuestProfile,
    readonly foundMode: string,
  ) {}

  static async open(custody: Custody): Promise<Stub> {
    const { connection } = custody;
    // `?` is never sent: it tells nothing, and removes all breakpoints.
    const [, mode, cpus] = await Promise.all([
      connection.request('qSupported'),
      connection.request('qqemu.PhyMemMode'),
      readCpus(custody),
    ]);
    if (mode !== '0' && mode !== '1') throw protocolError('it cannot read physical memory');
    for (const { architecture: name } of cpus) {
      const architecture = ARCHITECTURES.find(({ guest }) => guest?.targets.includes(name));
      // A board may have a cluster of another architecture, which one machine cannot hold.
      const alike = cpus.filter((cpu) => cpu.architecture === name);
      if (architecture?.guest) return new Stub(connection, alike, architecture, architecture.guest, mode);
    }
    const supported = ARCHITECTURES.filter(({ guest }) => guest).map(({ name }) => name);
    throw new InputError(
      `this QEMU runs ${cpus[0]?.architecture.slice(0, 40)}, which cannot be attached to`,
      `--attach and \`mmudbg run\` work with ${listed(supported)}`,
    );
  }

  cpuOf(thread: string | undefined): number | undefined {
    const cpu = this.cpus.findIndex((each) => each.thread === thread);
    return cpu < 0 ? undefined : cpu;
  }

  stepCommand(cpu: number): string {
    return `vCont;s:${this.cpus[cpu]?.thread}`;
  }

  /** One round trip. Without `cpu`, the first that has an MMU is selected. */
  async snapshot(cpu?: number): Promise<Snapshot> {
    const { connection, profile } = this;
    const [map, shutDown, outputs, properties, cpus] = await Promise.all([
      connection.monitor('info mtree -f'),
      this.isShutDown(),
      this.ask(profile.monitorCommands),
      this.properties ?? this.ask(profile.properties),
      this.readAllRegisters(),
    ]);
    this.properties = properties;
    const memory = new GuestMemory(connection, parseMemoryMap(map), this.foundMode);
    return {
      ...this.snapshotOf({ cpus, monitor: new Map([...outputs, ...properties]) }, memory, cpu),
      shutDown,
    };
  }

  /** For a stop that the guest will be sent on from. What does not steer it is taken from `earlier`. */
  async glance(earlier: Snapshot, cpu: number): Promise<Snapshot> {
    const [shutDown, outputs, registers] = await Promise.all([
      this.isShutDown(),
      // Only the monitor tells where x86 has its handlers.
      this.ask(this.profile.traps ? this.profile.monitorCommands : []),
      Promise.all(this.cpus.map((each) => this.readRegisters(each, this.profile.steering))),
    ]);
    if (shutDown) return this.snapshot(cpu);
    const { cpus, monitor } = earlier.reading;
    const reading = {
      cpus: cpus.map((each, index) => ({ ...each, ...registers[index] })),
      monitor: new Map([...monitor, ...outputs]),
    };
    const memory = new GuestMemory(this.connection, earlier.memory.ranges, this.foundMode);
    return { ...this.snapshotOf(reading, memory, cpu), isGlance: true };
  }

  private async isShutDown(): Promise<boolean> {
    return (await this.connection.monitor('info status')).includes('shutdown');
  }

  private ask(commands: readonly string[]): Promise<Answers> {
    return Promise.all(
      commands.map(async (command) => [command, await this.connection.monitor(command)] as const),
    );
  }

  /** An earlier stop again, with today's memory for whatever was not read then. */
  revisit({ reading, memory }: Snapshot, cpu: number): Snapshot {
    const { connection } = this;
    if (connection.failure) return this.snapshotOf(reading, memory, cpu, memory.excerpt());
    return this.snapshotOf(
      reading,
      new GuestMemory(connection, memory.ranges, this.foundMode).inherit(memory),
      cpu,
    );
  }

  /** The machine of a guest that is gone: its registers are unknown, and it has no memory. */
  withoutState(snapshot: Snapshot, cpu: number): Snapshot {
    const machine = new Machine(this.architecture, snapshot.machine.options);
    machine.registers.markPartial();
    machine.registers.select(cpu);
    return { ...snapshot, machine };
  }

  snapshotOf(
    reading: GuestReading,
    memory: GuestMemory,
    cpu?: number,
    source: MemorySource = memory,
  ): Snapshot {
    const { cpus } = reading;
    const state = this.profile.interpret(reading);
    const machine = new Machine(
      this.architecture,
      Operands.of({ ...state.options, ram: 0n, cpus: cpus.length > 1 ? BigInt(cpus.length) : undefined }),
    );
    machine.memory.addSource(source);
    machine.adopt(state);
    machine.registers.select(Math.min(cpu ?? state.firstWithMmu ?? 0, cpus.length - 1));
    return {
      machine,
      memory,
      reading,
      assumptions: state.assumptions,
      shutDown: false,
    };
  }

  readAllRegisters(): Promise<RegisterValues[]> {
    return Promise.all(this.cpus.map((cpu) => this.readRegisters(cpu)));
  }

  private readRegisters(
    cpu: TargetCpu,
    wanted: readonly string[] = [...this.profile.general, ...this.profile.registers],
  ): Promise<RegisterValues> {
    return readRegisters(this.connection, cpu, wanted);
  }
}
