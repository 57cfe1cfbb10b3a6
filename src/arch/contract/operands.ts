import type { Word } from '../../core/word.ts';

/** One `key=value` that a machine or a TLB entry takes. */
export interface OperandSpec {
  readonly name: string;
  /** How the value is written; a list gives the words to choose from. */
  readonly kind: 'hex' | 'count' | 'counts' | 'size' | 'rights' | 'entries' | readonly string[];
  readonly summary: string;
  readonly required?: boolean;
  readonly min?: bigint;
  readonly max?: bigint;
}

export type OperandValue = bigint | string | readonly Word[];

/** Values that have been checked against their specs. */
export class Operands {
  constructor(readonly values: ReadonlyMap<string, OperandValue> = new Map()) {}

  static of(values: Readonly<Record<string, OperandValue | undefined>>): Operands {
    const given = Object.entries(values).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, value] as const],
    );
    return new Operands(new Map(given));
  }

  value(name: string): bigint | undefined {
    const value = this.values.get(name);
    return typeof value === 'bigint' ? value : undefined;
  }

  count(name: string): number | undefined {
    const value = this.value(name);
    return value === undefined ? undefined : Number(value);
  }

  /** A list of counts is kept as it is written: `5,5`. */
  counts(name: string): number[] | undefined {
    const value = this.values.get(name);
    return typeof value === 'string' ? value.split(',').map(Number) : undefined;
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    return choices.find((choice) => choice === this.values.get(name));
  }

  entries(name: string): readonly Word[] {
    const value = this.values.get(name);
    return typeof value === 'object' ? value : [];
  }
}

/** The words after an instruction's name, read from left to right. Each method reports its own mistakes. */
export interface OperandReader {
  readonly done: boolean;
  /** Takes the next word if it is one of `words`. */
  accept<Choice extends string>(words: readonly Choice[]): Choice | undefined;
  choice<Choice extends string>(what: string, choices: readonly Choice[]): Choice;
  address(what: string): bigint;
  count(what: string, max: number): number;
}
