import type { Pa, Range } from './address.ts';

/** Memory is cached, copied on write and fetched in blocks of this size, whatever the machine's page size. */
export const BLOCK_SIZE = 4096;

/** Read-only physical memory: an image file or a live guest. */
export interface MemorySource {
  /** The addresses that it holds, ascending and disjoint. Everything else is absent, not zero. */
  readonly ranges: readonly Range[];
  /**
   * Fills `into` from `pa` on, with zeros too. The span lies within one of `ranges`.
   * A remote source throws `NotFetched` for bytes that have not arrived.
   */
  read(pa: Pa, into: Uint8Array): void;
  /** The machine had more memory than this holds: it is truncated, or a pasted excerpt. */
  readonly isPartial?: boolean;

  /** Remote sources only: throws one `NotFetched` for all that is missing, so it comes in one round trip. */
  require?(wanted: readonly Range[]): void;
}

/**
 * The seam between the synchronous core and a remote source. Whoever catches it undoes the
 * half-done work, awaits `fetch` and tries again.
 */
export class NotFetched extends Error {
  constructor(readonly fetch: () => Promise<void>) {
    super('memory has not been fetched yet');
  }
}

/** For a look that is not worth a round trip. */
export function unlessMissing<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    if (error instanceof NotFetched) return undefined;
    throw error;
  }
}

/** As `map`, but whatever memory of a live guest the attempts lack is asked for in one round trip. */
export function mapTogether<Item, Result>(items: readonly Item[], attempt: (item: Item) => Result): Result[] {
  const missing: NotFetched[] = [];
  const results = items.flatMap((item) => {
    try {
      return [attempt(item)];
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      missing.push(error);
      return [];
    }
  });
  if (missing.length === 0) return results;
  throw new NotFetched(async () => void (await Promise.all(missing.map(({ fetch }) => fetch()))));
}
