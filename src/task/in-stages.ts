import { progress, type Task } from './output.ts';

export const percent = (share: number): string => `${Math.floor(share * 100)}%`;

/** Runs a reader that yields the share of its work that is done. */
export function* inStages<Result>(doing: string, reader: Generator<number, Result, void>): Task<Result> {
  for (;;) {
    const next = reader.next();
    if (next.done) return next.value;
    yield progress(() => `${doing}: ${percent(next.value)}`);
  }
}
