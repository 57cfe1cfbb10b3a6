import { NotFetched } from '../core/memory-source.ts';

/** Runs work that reads a guest's memory until all of that has been fetched. */
export async function retrying<Result>(work: () => Result): Promise<Result> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      await error.fetch();
    }
  }
}
