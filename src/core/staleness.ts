import type { Hardware } from './hardware.ts';
import type { Tlb } from './tlb.ts';
import { type Staleness, sameTranslation, type Translation } from './translation.ts';
import { distinctWords } from './word.ts';

export interface StalenessRules {
  /** Whether the source at `depth` of an entry says what it did. Bits that only record use outdate nothing. */
  meansTheSame(before: bigint, now: bigint, entry: Translation, depth: number): boolean;
  /** Whether a lookup could match the entry now. One of another address space is not judged. */
  isActive(entry: Translation): boolean;
  /** What the tables say now about the entry's page. */
  current(entry: Translation): Translation | undefined;
  rootRegister(entry: Translation): string;
  invalidation(entry: Translation): string;
}

interface Verdict {
  readonly entry: Translation;
  readonly revision: number;
  readonly staleness: Staleness | undefined;
}

/** Compares TLB entries with the tables. Every hit asks, so a verdict is kept until something changes. */
export class StalenessJudge {
  private readonly verdicts: (Verdict | undefined)[] = [];

  constructor(
    private readonly hardware: Hardware,
    private readonly tlb: Tlb<Translation>,
    private readonly rules: StalenessRules,
  ) {}

  of(slot: number): Staleness | undefined {
    const entry = this.tlb.entries[slot];
    if (!entry) return undefined;
    const revision = this.hardware.memory.revision + this.hardware.registers.revision;
    let verdict = this.verdicts[slot];
    if (verdict?.entry !== entry || verdict.revision !== revision) {
      verdict = { entry, revision, staleness: this.judge(slot, entry) };
      this.verdicts[slot] = verdict;
    }
    return verdict.staleness;
  }

  private judge(slot: number, cached: Translation): Staleness | undefined {
    const { rules, hardware } = this;
    if (!rules.isActive(cached)) return undefined;
    const current = rules.current(cached);
    if (current && sameTranslation(cached, current)) return undefined;
    const rewritten = cached.sources.filter(({ pa, size, value }, depth) => {
      const now = hardware.memory.read(pa, size) ?? 0n;
      return !rules.meansTheSame(value, now, cached, depth);
    });
    const changed = distinctWords(rewritten);
    const register =
      changed.length === 0 && cached.sources.length > 0 ? rules.rootRegister(cached) : undefined;
    return { slot, cached, current, changed, register, invalidation: rules.invalidation(cached) };
  }
}
