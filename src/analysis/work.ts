import type { Range } from '../core/address.ts';

/** Yielded now and then by long work, so that its caller can show progress or give up. */
export interface Pause {
  readonly pause: string;
  /** Memory that the work is about to read. A live guest's can then be fetched without starting over. */
  readonly needs?: readonly Range[];
}

export type Work<Result> = Generator<Pause, Result, void>;

export function isPause(item: object): item is Pause {
  return 'pause' in item;
}
