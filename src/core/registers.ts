import { Cell, Cells } from './cells.ts';
import { type Field, namesOf } from './field.ts';
import type { Journal } from './journal.ts';

export interface RegisterSpec {
  readonly name: string;
  readonly width: number;
  readonly summary: string;
  readonly aliases?: readonly string[];
  /** The bits that cannot be read or written under an alias. */
  readonly hiddenFromAliases?: bigint;
  readonly fields?: readonly Field[];
  /** Words that stand for values, as `s` does in `set priv s`. */
  readonly symbols?: Readonly<Record<string, bigint>>;
  /** What it reads as until it is set, if not zero. */
  readonly initial?: bigint;
  /** It only records faults, and translation never looks at it. */
  readonly isRecord?: boolean;
  /** It belongs to a feature that a CPU may lack. No answer waits for it, and it is listed only when it is not zero. */
  readonly isOptional?: boolean;
  /** What it is instead, while another register gives it other fields. */
  variant?(registers: Registers): RegisterSpec | undefined;
}

export type RegisterValues = Readonly<Record<string, bigint>>;

/** Where a register's value comes from: the source or the user, our own guess, or nowhere. */
export type Standing = 'given' | 'assumed' | 'unknown';

/** The registers of every CPU. One that was never set reads as zero; on a real machine's copy, that zero is not known. */
export class Registers {
  private readonly indexes = new Map<string, number>();
  private readonly values: Cells<bigint | undefined>;
  private readonly records: Cells<bigint | undefined>;
  private readonly selected: Cell<number>;
  private readonly guesses: Cells<boolean>;
  private readonly partial: Cell<boolean>;

  constructor(
    journal: Journal,
    readonly specs: readonly RegisterSpec[],
    readonly cpuCount: number,
  ) {
    for (const [index, spec] of specs.entries()) {
      for (const name of [spec.name, ...(spec.aliases ?? [])]) this.indexes.set(name, index);
    }
    this.values = new Cells<bigint | undefined>(journal, specs.length * cpuCount, undefined);
    this.records = new Cells<bigint | undefined>(journal, specs.length * cpuCount, undefined);
    this.selected = new Cell(journal, 0);
    this.guesses = new Cells(journal, specs.length * cpuCount, false);
    this.partial = new Cell(journal, false);
  }

  /** Grows with every change that can affect translation, so that what is derived from the registers can be cached. */
  get revision(): number {
    return this.values.revision + this.selected.revision + this.partial.revision;
  }

  /** Grows with every change at all. */
  get edition(): number {
    return this.revision + this.records.revision + this.guesses.revision;
  }

  get cpu(): number {
    return this.selected.value;
  }

  select(cpu: number): void {
    this.selected.value = cpu;
  }

  find(name: string): RegisterSpec | undefined {
    const spec = this.specs[this.indexes.get(name) ?? -1];
    return spec?.variant?.(this) ?? spec;
  }

  get(name: string): bigint {
    return this.known(name) ?? this.find(name)?.initial ?? 0n;
  }

  known(name: string, cpu = this.cpu): bigint | undefined {
    return this.cellsOf(name).get(this.cellOf(name, cpu));
  }

  allKnown(cpu = this.cpu): RegisterValues {
    const known = this.specs.map(({ name }) => [name, this.known(name, cpu)] as const);
    return Object.fromEntries(known.filter((pair): pair is [string, bigint] => pair[1] !== undefined));
  }

  /** As `allKnown`, without our own guesses. */
  allGiven(cpu = this.cpu): RegisterValues {
    return Object.fromEntries(
      Object.entries(this.allKnown(cpu)).filter(([name]) => !this.isAssumed(name, cpu)),
    );
  }

  /** They were read from a core, a paste or a guest, so one that was never set is unknown and not zero. */
  get isPartial(): boolean {
    return this.partial.value;
  }

  markPartial(): void {
    this.partial.value = true;
  }

  isAssumed(name: string, cpu = this.cpu): boolean {
    return this.guesses.get(this.cellOf(name, cpu));
  }

  isUnknown(name: string, cpu = this.cpu): boolean {
    return this.isPartial && this.known(name, cpu) === undefined;
  }

  standing(name: string, cpu = this.cpu): Standing {
    return this.isUnknown(name, cpu) ? 'unknown' : this.isAssumed(name, cpu) ? 'assumed' : 'given';
  }

  /** Its present value is a guess, until it is next set. */
  markAssumed(name: string, cpu = this.cpu): void {
    this.guesses.set(this.cellOf(name, cpu), true);
  }

  /** Stores a value, with none of the effects that the hardware's own write would have. */
  set(name: string, value: bigint, cpu = this.cpu): void {
    const cell = this.cellOf(name, cpu);
    this.cellsOf(name).set(cell, value);
    this.guesses.set(cell, false);
  }

  /** As if it had never been set. */
  forget(name: string): void {
    this.cellsOf(name).set(this.cellOf(name, this.cpu), undefined);
  }

  /** For values from the hardware or a dump, whose registers may be wider than the bits that are modelled. */
  setAll(values: RegisterValues, cpu = this.cpu): void {
    for (const [name, value] of Object.entries(values))
      this.set(name, BigInt.asUintN(this.find(name)?.width ?? 64, value), cpu);
  }

  private cellsOf(name: string): Cells<bigint | undefined> {
    return this.find(name)?.isRecord ? this.records : this.values;
  }

  private cellOf(name: string, cpu: number): number {
    const index = this.indexes.get(name);
    if (index === undefined) throw new Error(`no register ${name}`);
    return cpu * this.specs.length + index;
  }
}

/** The symbol for a register's value, or else the names of its fields that are set. */
export function registerNotes(spec: RegisterSpec | undefined, value: bigint): string[] {
  const symbol = Object.entries(spec?.symbols ?? {}).find(([, candidate]) => candidate === value)?.[0];
  return symbol ? [symbol.toUpperCase()] : namesOf(value, spec?.fields ?? []);
}

/** A register whose fields are the values of an object or an array. */
export function register(name: string, width: number, summary: string, fields: object = {}): RegisterSpec {
  return { name, width, summary, fields: Object.values(fields) };
}
