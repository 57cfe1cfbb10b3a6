import type { Va } from '../../core/address.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { type Frame, framesOf } from '../../sources/symbols/unwind/frames.ts';
import type { Stale } from './model-tlb.ts';

export interface Use {
  /** A `return` to user mode only could use the entry. */
  readonly kind: 'access' | 'return';
  readonly mode: 'user' | 'kernel';
  readonly ip: Va | undefined;
  /** The ip is that of the next instruction. */
  readonly isAfter?: boolean;
}

export interface StaleFinding {
  readonly severity: 'error' | 'warning';
  readonly cpu: number;
  readonly stale: Stale;
  readonly frames: readonly Frame[];
  readonly use: Use;
  /** The instruction. */
  readonly missing: string;
}

/** The writer is often a helper such as `map_page`, so its caller is part of the line. */
const FRAMES_OF_A_LINE = 2;

/** One finding for each source line, and the gravest. */
export class Findings {
  hasError = false;
  onFinding: (finding: StaleFinding) => void = () => {};
  private readonly byLine = new Map<string, StaleFinding>();
  private readonly untold = new Set<string>();

  constructor(private readonly symbols: Symbols) {}

  add(found: Omit<StaleFinding, 'frames' | 'severity'>): void {
    const frames = framesOf(this.symbols, found.stale.culprit.unwound);
    const severity = found.use.kind === 'access' ? 'error' : 'warning';
    const places = frames
      .slice(0, FRAMES_OF_A_LINE)
      .map(({ file, line, ip }) => (line ? `${file}:${line}` : ip));
    const key = places.join(' ');
    const known = this.byLine.get(key)?.severity;
    if (known === 'error' || known === severity) return;
    const finding = { ...found, frames, severity } as const;
    this.byLine.set(key, finding);
    if (!known) this.onFinding(finding);
    this.untold.add(key);
    this.hasError ||= severity === 'error';
  }

  about(va: Va): StaleFinding | undefined {
    return [...this.byLine.values()].find(({ stale }) => va >= stale.va && va < stale.va + stale.size);
  }

  get isEmpty(): boolean {
    return this.byLine.size === 0;
  }

  /** Those that are new since the last call. */
  take(): StaleFinding[] {
    const findings = [...this.untold].flatMap((key) => this.byLine.get(key) ?? []);
    this.untold.clear();
    return findings;
  }
}
