import type { AccessKind, AccessRequest, AccessResult } from '../core/access.ts';
import { accessCycle } from '../core/access-cycle.ts';
import { type Pa, type Range, rangeOf, type Va } from '../core/address.ts';
import { bit, fits } from '../core/bits.ts';
import type { Change } from '../core/fault.ts';
import { type Field, findField, getField, setField } from '../core/field.ts';
import { counted, hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import { Journal } from '../core/journal.ts';
import { PhysicalMemory } from '../core/memory.ts';
import { type RegisterSpec, Registers, type RegisterValues } from '../core/registers.ts';
import { finish, type Steps } from '../core/step-event.ts';
import { suggestion } from '../core/suggest.ts';
import { MAX_TLB_SIZE, REPLACEMENT_POLICIES, type TlbGeometry } from '../core/tlb.ts';
import type { Staleness } from '../core/translation.ts';
import { getWord, viewOf, type WordSize } from '../core/word.ts';
import type { Architecture } from './contract/architecture.ts';
import type { CpuStates } from './contract/cpu-states.ts';
import type { Essential } from './contract/essential.ts';
import type { MachineView } from './contract/machine-view.ts';
import type { Mmu } from './contract/mmu.ts';
import { type OperandSpec, Operands } from './contract/operands.ts';

export const MAX_CPUS = 1024;

export const COMMON_OPTIONS: readonly OperandSpec[] = [
  { name: 'ram', kind: 'size', summary: 'size of RAM; by default all of physical space, sparse and zero' },
  { name: 'ram-base', kind: 'hex', summary: 'where RAM starts (0)' },
  { name: 'tlb', kind: 'count', min: 1n, max: MAX_TLB_SIZE, summary: 'TLB entries (16)' },
  { name: 'ways', kind: 'count', min: 1n, max: MAX_TLB_SIZE, summary: 'entries in each set (all of them)' },
  { name: 'policy', kind: REPLACEMENT_POLICIES, summary: 'which entry a fill evicts (lru)' },
  { name: 'seed', kind: 'count', max: 0xffffffffn, summary: 'seed of the random policy (1)' },
  {
    name: 'cpus',
    kind: 'count',
    min: 1n,
    max: BigInt(MAX_CPUS),
    summary: 'sets of registers, chosen with `cpu` (1)',
  },
];

/** A register, or one field of it. */
export interface RegisterRef {
  readonly spec: RegisterSpec;
  readonly field?: Field;
  /** Its proper name, in lower case. */
  readonly name: string;
}

/** Memory, registers and an MMU, all changed through one journal. */
export class Machine<M extends Mmu = Mmu> implements MachineView<M> {
  readonly journal = new Journal();
  readonly memory: PhysicalMemory;
  readonly registers: Registers;
  readonly mmu: M;
  readonly physicalBits: number;
  readonly fittedRam: Range;
  #addressOf: ((symbol: string) => Va) | undefined;

  constructor(
    readonly architecture: Architecture<M>,
    readonly options: Operands = new Operands(),
  ) {
    this.physicalBits = architecture.physicalBits(options);
    this.fittedRam = ramOf(options, this.physicalBits);
    this.memory = new PhysicalMemory(this.journal, architecture.byteOrder, [this.fittedRam]);
    this.registers = new Registers(this.journal, architecture.registers, options.count('cpus') ?? 1);
    this.mmu = architecture.createMmu(this, geometryOf(options), options);
  }

  get hasPartialMemory(): boolean {
    const { sources } = this.memory.backing;
    return this.options.value('ram') === 0n && sources.every((source) => source.isPartial);
  }

  access(request: AccessRequest): Steps<AccessResult> {
    return accessCycle(this, this.mmu, request);
  }

  /** What an access would do. Changes nothing. */
  rehearse(request: AccessRequest): AccessResult {
    return { ...this.journal.tryOut(() => finish(this.access({ ...request, quiet: true }))), request };
  }

  /** Refuses an address that this mode's CPU could not even form. */
  checkVa(va: Va): Va {
    const { vaBits, display } = this.mmu;
    if (fits(va, vaBits)) return va;
    throw new InputError(
      `${hex(va)} does not fit in ${vaBits} bits`,
      `virtual addresses have ${vaBits} bits in this mode (${this.architecture.name}, ${display.mode})`,
    );
  }

  checkPa(pa: Pa, size: number | bigint = 1): void {
    if (fits(pa + BigInt(size) - 1n, this.physicalBits)) return;
    const hint = 'this command takes a physical address; `read`, `write` and `translate` take virtual ones';
    throw new InputError(
      `${hex(pa)} is beyond the machine's ${this.physicalBits} physical address bits`,
      hint,
    );
  }

  peekVirtual(va: Va, size: WordSize): bigint | undefined {
    const bytes = new Uint8Array(size);
    for (let index = 0; index < size; index++) {
      const pa = this.mmu.tables.probe(BigInt.asUintN(this.mmu.vaBits, va + BigInt(index)));
      const byte = pa === undefined ? undefined : this.memory.read(pa, 1);
      if (byte === undefined) return undefined;
      bytes[index] = Number(byte);
    }
    return getWord(viewOf(bytes), 0, size, this.memory.byteOrder);
  }

  /** An access of no stated size: 32 bits where they are aligned, so that it neither crosses a page nor faults for alignment. */
  plainRequest(kind: AccessKind, va: Va): AccessRequest {
    const { fetchSize, plainSize = 4 } = this.architecture;
    return { kind, va, size: kind === 'fetch' ? fetchSize : va % 4n === 0n ? plainSize : 1 };
  }

  rehearseAfresh(kind: AccessKind, va: Va, registers: RegisterValues = {}, size?: WordSize): AccessResult {
    return this.journal.tryOut(() => {
      this.registers.setAll(registers);
      if (this.mmu.tables.treeOf) this.mmu.tlb.drop();
      this.mmu.dropHeldEntries?.();
      return this.rehearse(size ? { kind, va, size } : this.plainRequest(kind, va));
    });
  }

  staleEntries(): Staleness[] {
    return this.mmu.tlb.used().flatMap(({ slot }) => this.mmu.tables.staleness(slot) ?? []);
  }

  essentials(): readonly Essential[] {
    return this.architecture.essentials?.(this) ?? [];
  }

  /** Symbols outlast a machine, so the session lends them to each. */
  useSymbols(addressOf: (symbol: string) => Va): this {
    this.#addressOf = addressOf;
    return this;
  }

  addressOf(symbol: string): Va {
    if (this.#addressOf) return this.#addressOf(symbol);
    throw new InputError(`there is no symbol ${symbol}`);
  }

  findRegister(name: string): RegisterRef | undefined {
    const whole = this.registers.find(name.toLowerCase());
    if (whole) return { spec: whole, name: whole.name };
    const dot = name.lastIndexOf('.');
    const spec = this.registers.find(name.slice(0, Math.max(dot, 0)).toLowerCase());
    const field = findField(spec?.fields ?? [], name.slice(dot + 1));
    return spec && field && { spec, field, name: `${spec.name}.${field.name.toLowerCase()}` };
  }

  register(name: string): RegisterRef {
    const found = this.findRegister(name);
    if (found) return found;
    const owner = this.registers.find(name.toLowerCase().split('.')[0] ?? '');
    const candidates = owner?.fields ? fieldNames(owner) : this.registers.specs.map((spec) => spec.name);
    throw new InputError(`${this.architecture.name} has no register ${name}`, suggestion(name, candidates));
  }

  /** The registers of this mode, and then those that are merely known. */
  notableRegisters(): string[] {
    const known = Object.entries(this.registers.allKnown()).filter(
      ([name, value]) => value !== 0n || !this.registers.find(name)?.isOptional,
    );
    return [...new Set([...this.mmu.display.shownRegisters, ...known.map(([name]) => name)])];
  }

  /** Every register and field. */
  registerNames(): string[] {
    return this.registers.specs.flatMap((spec) => [spec.name, ...fieldNames(spec)]);
  }

  get(name: string): bigint {
    const { spec, field } = this.register(name);
    const value = this.registers.get(spec.name);
    return field ? getField(value, field) : value & ~hiddenFrom(name, spec);
  }

  set(name: string, value: bigint): void {
    const { spec, field, name: properName } = this.register(name);
    const width = field ? field.high - field.low + 1 : spec.width;
    if (!fits(value, width)) {
      const hint = `it has ${counted(width, 'bit')}, so at most ${hex(bit(width) - 1n)}`;
      throw new InputError(`${hex(value)} does not fit in ${properName}`, hint);
    }
    const [before, hidden] = [this.registers.get(spec.name), hiddenFrom(name, spec)];
    this.mmu.writeRegister(
      spec.name,
      field ? setField(before, field, value) : (before & hidden) | (value & ~hidden),
    );
  }

  /** Takes the registers of a core, a paste or a guest. A guess never replaces a value that was given. */
  adopt({ cpus, assumed }: CpuStates): void {
    const { registers } = this;
    registers.markPartial();
    this.mmu.dropHeldEntries?.();
    for (const [cpu, values] of cpus.slice(0, registers.cpuCount).entries()) {
      for (const [name, value] of Object.entries(values)) {
        const isGuess = assumed?.[cpu]?.includes(name);
        if (isGuess && registers.known(name, cpu) !== undefined && !registers.isAssumed(name, cpu)) continue;
        registers.setAll({ [name]: value }, cpu);
        if (isGuess) registers.markAssumed(name, cpu);
      }
    }
  }

  apply(change: Change): void {
    if (change.kind === 'poke') this.memory.write(change.pa, change.size, change.value);
    else if (change.kind === 'set') this.set(change.name, change.value);
    else if (change.kind === 'invlpg') this.mmu.invalidate(change.va);
    else this.mmu.storage.loadTlb(Operands.of(change.operands));
  }
}

function fieldNames(spec: RegisterSpec): string[] {
  return (spec.fields ?? []).map((field) => `${spec.name}.${field.name.toLowerCase()}`);
}

function ramOf(options: Operands, physicalBits: number) {
  const top = bit(physicalBits);
  const base = options.value('ram-base') ?? 0n;
  const ram = rangeOf(base, options.value('ram') ?? top - base);
  if (base < top && ram.end <= top) return ram;
  throw new InputError(
    `RAM does not fit in ${physicalBits} physical address bits`,
    `it has to end by ${hex(top)}`,
  );
}

function geometryOf(options: Operands): TlbGeometry {
  const size = options.count('tlb') ?? 16;
  const ways = options.count('ways') ?? size;
  if (size % ways !== 0) {
    throw new InputError(
      `${size} TLB entries do not divide into sets of ${ways}`,
      'make tlb= a multiple of ways=',
    );
  }
  const policy = options.choice('policy', REPLACEMENT_POLICIES) ?? 'lru';
  return { size, ways, policy, seed: options.count('seed') ?? 1 };
}

function hiddenFrom(name: string, spec: RegisterSpec): bigint {
  return name.toLowerCase() === spec.name ? 0n : (spec.hiddenFromAliases ?? 0n);
}
