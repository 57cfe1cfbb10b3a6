import { type Explored, isTangled } from '../../../analysis/address-space.ts';
import type { PageFilter } from '../../../analysis/leaves.ts';
import type { Stage } from '../../../analysis/stages/nesting.ts';
import { AllowanceSpent, ENTRIES_OF_A_TANGLE } from '../../../analysis/tangle.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { Pa } from '../../../core/address.ts';
import { counted } from '../../../core/format.ts';
import { parseRights, rightsText } from '../../../core/rights.ts';
import type { Arguments } from '../../../language/arguments.ts';
import { readRights } from '../../../language/operands.ts';
import { notice, type Task } from '../../../task/output.ts';
import { stageIn } from '../stage-option.ts';

/** Cyclic tables can imply 2^36 leaves and more. */
export const LISTING_LIMIT = 1_000_000;

export const TANGLE_LIMIT = 100;

export interface Query extends PageFilter {
  readonly root: Pa | undefined;
  readonly limit: number;
  readonly stage?: Stage | undefined;
}

export const QUERY_KEYS = ['rights=', 'without=', 'root=', 'stage=', 'limit='];

export function parseQuery(args: Arguments): (machine: Machine) => Query {
  const letters = (value: Arguments) => [...rightsText(readRights(value))].filter((letter) => letter !== '-');
  let [wanted, unwanted]: [string[], string[]] = [[], []];
  let [range, root]: [ReturnType<Arguments['range']>?, ReturnType<Arguments['hex']>?] = [];
  let limit = LISTING_LIMIT;
  let stage: Stage | undefined;
  while (!args.done) {
    const pair = args.keyValue();
    if (!pair && parseRights(args.upcoming) !== undefined) wanted = letters(args);
    else if (!pair) range = args.range('a range of virtual addresses', () => 1n);
    else if (pair.key === 'rights') wanted = letters(pair.value);
    else if (pair.key === 'without') unwanted = letters(pair.value);
    else if (pair.key === 'root') root = pair.value.hex('a physical address');
    else if (pair.key === 'stage') stage = stageIn(pair.value);
    else if (pair.key === 'limit') limit = pair.value.count('a limit', undefined, 1);
    else
      throw args.error(
        pair.token,
        `${args.name.text} takes no ${pair.key}=`,
        `choose from ${QUERY_KEYS.join(' ')}`,
      );
  }
  const accepts = (_pa: Pa, _size: bigint, rights: number) => {
    const text = rightsText(rights);
    return (
      wanted.every((letter) => text.includes(letter)) && !unwanted.some((letter) => text.includes(letter))
    );
  };
  return (machine) => ({
    range: range?.(machine),
    root: root?.(machine),
    limit,
    stage,
    accepts: wanted.length + unwanted.length > 0 ? accepts : undefined,
  });
}

/** Of garbage a sample is enough, unless the user has asked for more. */
const isSampled = (explored: Explored, { limit }: Query) => limit === LISTING_LIMIT && isTangled(explored);

export const limitOn = (explored: Explored, query: Query): number =>
  isSampled(explored, query) ? TANGLE_LIMIT : query.limit;

/** Runs a listing, but gives up a long search of garbage. Returns whether it has. */
export function* givingUpOnGarbage(explored: Explored, query: Query, listing: Task): Task<boolean> {
  if (isSampled(explored, query)) for (const graph of explored.graphs) graph.allow(ENTRIES_OF_A_TANGLE);
  try {
    yield* listing;
    return false;
  } catch (error) {
    if (!(error instanceof AllowanceSpent)) throw error;
    yield notice(
      `stopped after ${counted(ENTRIES_OF_A_TANGLE, 'entry', 'entries')} of garbage; narrow it with a range, or search on with limit=N`,
    );
    return true;
  }
}

export const stoppedAt = (limit: number, rest: string, narrower = 'a range') =>
  notice(
    `stopped at the limit of ${counted(limit, 'line')}${rest}; narrow it with ${narrower}, or raise it with limit=N`,
  );
