import { type Finding, SEVERITIES, type Severity } from '../arch/contract/rule.ts';
import type { Culprit } from '../core/fault.ts';

/** Of one rule and severity. Those that something essential goes through are kept besides. */
export const MAX_FINDINGS = 10;
/** The entries that one finding lists. */
export const MAX_BLAMED = 32;

export interface RuleFinding extends Finding {
  readonly rule: string;
  /** The CPUs that it holds on, the one that it was found on first. */
  readonly cpus: readonly number[];
  /** Of two. The addresses in a message of stage 1 are guest-physical; those of `blame` are always the host's. */
  readonly stage?: 1 | 2;
}

export interface LeftOut {
  readonly rule: string;
  readonly severity: Severity;
  count: number;
}

const rank = ({ severity }: Finding) => SEVERITIES.indexOf(severity);
const worse = (a: Finding, b: Finding) => (rank(a) < rank(b) ? a : b).severity;
const union = (a: readonly number[], b: readonly number[]) => [...new Set([...a, ...b])];

export const worstFirst = (findings: readonly RuleFinding[]) =>
  findings.toSorted((a, b) => rank(a) - rank(b));

/** What `check` has found so far: each cause once, and no more than can be read. */
export class Findings {
  private readonly kept: RuleFinding[] = [];
  private readonly counts = new Map<string, LeftOut>();
  private readonly needed = new Set<Culprit>();

  /** `needed` are the entries and roots that something essential goes through. */
  add(found: RuleFinding, needed: readonly Culprit[]): void {
    const matters = found.blame.some((culprit) => needed.includes(culprit));
    for (const culprit of matters ? needed : []) this.needed.add(culprit);
    const isCapped = found.isGuess && !matters && found.severity === 'error';
    const finding: RuleFinding = isCapped ? { ...found, severity: 'warning' } : found;
    if (this.joinsTwin(finding) || this.joinsCause(finding)) return;
    const { rule, severity } = finding;
    const tally = this.counts.get(`${rule} ${severity}`) ?? { rule, severity, count: -MAX_FINDINGS };
    this.counts.set(`${rule} ${severity}`, tally);
    const isFirstToMatter = matters && !this.kept.some((other) => other.rule === rule && this.matters(other));
    if (isFirstToMatter || ++tally.count <= 0) this.kept.push(finding);
  }

  /** Worst first. */
  list(): RuleFinding[] {
    return worstFirst(this.kept.map((finding) => this.shortened(finding)));
  }

  leftOut(): LeftOut[] {
    return [...this.counts.values()].filter(({ count }) => count > 0);
  }

  private matters({ blame }: Finding): boolean {
    return blame.some((culprit) => this.needed.has(culprit));
  }

  /** Another CPU has had the very same. */
  private joinsTwin(finding: RuleFinding): boolean {
    const index = this.kept.findIndex(
      ({ rule, message }) => rule === finding.rule && message.startsWith(finding.message),
    );
    const twin = this.kept[index];
    if (twin)
      this.kept[index] = { ...twin, severity: worse(twin, finding), cpus: union(twin.cpus, finding.cpus) };
    return twin !== undefined;
  }

  /** A symptom joins the earlier finding that has the same reason and culprits. */
  private joinsCause(finding: RuleFinding): boolean {
    const { symptom, reason, blame, cpus } = finding;
    if (!symptom || blame.length === 0) return false;
    // Each CPU has registers of its own, but tables may be shared.
    const sharesCause = (other: RuleFinding) =>
      (other.reason === reason || other.isInsight) &&
      blame.every((culprit) => other.blame.includes(culprit)) &&
      (blame.every((culprit) => typeof culprit === 'bigint') || cpus.some((cpu) => other.cpus.includes(cpu)));
    const index = this.kept.findIndex(sharesCause);
    const cause = this.kept[index];
    if (!cause) return false;
    const isNews = !cause.message.includes(symptom) && cause.message.split('. Also, ').length <= MAX_FINDINGS;
    const where = cpus[0] === cause.cpus[0] ? '' : `on CPU ${cpus[0]} `;
    this.kept[index] = {
      ...cause,
      message: isNews ? `${cause.message}. Also, ${where}${symptom}` : cause.message,
      severity: worse(cause, finding),
      cpus: union(cause.cpus, cpus),
    };
    return true;
  }

  private shortened(finding: RuleFinding): RuleFinding {
    let room = MAX_BLAMED;
    const blame = finding.blame.filter(
      (culprit) => typeof culprit === 'string' || room-- > 0 || this.needed.has(culprit),
    );
    return { ...finding, blame, unlisted: (finding.unlisted ?? 0) + finding.blame.length - blame.length };
  }
}
