/** A `bigint` is written as a hex string, as the contract asks of addresses, sizes, codes and values. */
export type RecordValue =
  string | number | bigint | boolean | null | undefined | readonly RecordValue[] | RecordFields;
export type RecordFields = { readonly [field: string]: RecordValue };
export type OutputRecord = RecordFields & { readonly type: string };

/** A result: a record for programs, and its lines for people. Either may be missing. */
export interface Report {
  readonly kind: 'report';
  readonly record: OutputRecord | undefined;
  text(): readonly string[];
}

/** A remark beside the results. Batch mode sends it to stderr. */
export interface Notice {
  readonly kind: 'notice';
  readonly text: string;
  /** It is about a failed `expect`. */
  readonly failure?: boolean;
  /** It only confirms that a command worked, which batch mode leaves to the exit status. */
  readonly routine?: boolean;
}

/** Long work yields this often. The front end may show it, or stop the work here. */
export interface Progress {
  readonly kind: 'progress';
  text(): string;
}

export interface Wait {
  readonly kind: 'wait';
  readonly until: Promise<unknown>;
}

/** Many reports at once. Each yield passes up through every generator in between, which shows in a long listing. */
export interface Listing {
  readonly kind: 'listing';
  readonly reports: readonly Report[];
}

export type Output = Report | Listing | Notice | Progress | Wait;

/** A running command. It is a generator so that listings stream, and so that the core can stay synchronous. */
export type Task<Result = void> = Generator<Output, Result, void>;

export function report(record: OutputRecord | undefined, text: () => readonly string[] = () => []): Report {
  return { kind: 'report', record, text };
}

/** Lines for people alone, such as a heading. */
export function prose(...lines: string[]): Report {
  return report(undefined, () => lines);
}

export function notice(text: string): Notice {
  return { kind: 'notice', text };
}

export function progress(text: () => string): Progress {
  return { kind: 'progress', text };
}

/** `await`, for a task. */
export function* wait<Value>(promise: Promise<Value>): Task<Value> {
  let outcome: { value: Value } | { error: unknown } | undefined;
  const until = promise.then(
    (value) => {
      outcome = { value };
    },
    (error: unknown) => {
      outcome = { error };
    },
  );
  yield { kind: 'wait', until };
  if (outcome && 'value' in outcome) return outcome.value;
  throw outcome?.error;
}
