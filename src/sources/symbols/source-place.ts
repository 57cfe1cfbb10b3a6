/** Where an instruction came from. Without debugging information only the function is known. */
export interface SourcePlace {
  readonly function: string | undefined;
  /** With the folder that it was compiled in. */
  readonly file: string | undefined;
  readonly line: number | undefined;
  /** It was inlined into the next place. */
  readonly inlined: boolean;
}
