import type { RunPlan } from '../run-plan.ts';
import { type Chain, type FaultHistory, type GuestFault, isSameFault } from './history.ts';

const LEAST_RUNS = 8;
const RUN_MS = { first: 15, later: 60 };
/** A handler that prints or swaps takes far longer than those runs. Where nobody is waiting, it gets this long from its fault. */
const SLOW_HANDLER_MS = 1500;
const FEW_ROUNDS = 3;

const isRepeated = (chain: Chain, last: GuestFault) =>
  last.repeats > 0 || chain.filter(({ logged }) => isSameFault(logged, last.logged)).length >= FEW_ROUNDS;

/** The time that a guest gets to finish the handlers that it was stopped in: demand paging that happens to be under way is no crash. */
export class Grace {
  private readonly lastNumber: number;
  private readonly until: number;
  private runs = 0;

  constructor(
    private readonly history: FaultHistory,
    isPatient: boolean,
  ) {
    this.lastNumber = history.count;
    this.until = isPatient ? history.faultedAt + SLOW_HANDLER_MS : 0;
  }

  /** The faults from before the stop that the guest has yet to recover from. */
  get pending(): GuestFault[] {
    return this.history.chains.flat().filter(({ number }) => number <= this.lastNumber);
  }

  /** One that may be a trap loop. On a busy machine, that may have had only a few rounds by now. */
  get repeated(): GuestFault | undefined {
    return (
      this.pending.find(({ repeats }) => repeats > 0) ??
      this.history.chains
        .filter((chain) => chain.some(({ number }) => number <= this.lastNumber))
        .flatMap((chain) => chain.slice(-1).filter((last) => isRepeated(chain, last)))[0]
    );
  }

  /** Undefined once the grace is over. */
  nextRun(): RunPlan | undefined {
    if (this.pending.every(({ isAbandoned }) => isAbandoned)) return undefined;
    if (this.runs++ < LEAST_RUNS) return { points: [], limitMs: RUN_MS.first };
    return Date.now() < this.until ? { points: [], limitMs: RUN_MS.later } : undefined;
  }
}
