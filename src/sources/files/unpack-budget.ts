import { longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { Packing } from './gunzip.ts';
import type { ImageFile } from './image-file.ts';

const MAX_UNPACKED = 8 * 2 ** 30;
/** What is not zero has to be held in memory. */
const MAX_HELD = 2 * 2 ** 30;

/** One limit for all the gzipped images of a machine. */
export class UnpackBudget {
  private readonly spent = { size: 0, held: 0 };

  constructor(
    private readonly name: string,
    private readonly packing: Packing,
    alreadyOpen: readonly ImageFile[],
  ) {
    for (const unpacked of new Set(alreadyOpen.map((file) => file.unpacked))) {
      this.spent.size += unpacked?.size ?? 0;
      this.spent.held += unpacked?.held ?? 0;
    }
  }

  check(size: number, held = 0): void {
    if (this.spent.size + size > MAX_UNPACKED) throw this.refusal(MAX_UNPACKED, '');
    if (this.spent.held + held > MAX_HELD) throw this.refusal(MAX_HELD, ' of data other than zeros');
  }

  private refusal(limit: number, what: string): InputError {
    const others = this.spent.size > 0 ? ', with the gzipped images that are open already,' : '';
    return new InputError(
      `${this.name}${others} unpacks to more than ${longSize(BigInt(limit))}${what}`,
      `unpack it with ${this.packing === 'gzip' ? 'gunzip' : '`pigz -dz < FILE > OUT`'} first: a plain file is read lazily, whatever its size`,
    );
  }
}
