/** Where in a script or command a mistake is. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The whole line, so that it can be quoted. */
  readonly text: string;
}

/** A mistake in what the user gave us. It is shown without a stack trace, and batch mode exits with 2. */
export class InputError extends Error {
  constructor(
    cause: string,
    /** What to do about it. */
    readonly hint?: string,
    readonly location?: Location,
  ) {
    super(cause);
  }

  /** The same error with a location, unless it has a more exact one already. */
  at(location: Location): InputError {
    return this.location ? this : new InputError(this.message, this.hint, location);
  }
}
