import type { Va } from '../../core/address.ts';
import type { Connection } from './connection.ts';

/** What points are for, in words that tell the user what a refusal costs. */
export interface Purpose {
  readonly name: string;
  readonly risk: string;
  /** Where stops are rationed, a point is given up after this many in a row that were of no use. */
  readonly patience?: number;
}

/** A breakpoint or, with a length, a watchpoint on writes. */
export interface Point {
  readonly va: Va;
  readonly length?: bigint;
  /** The watchpoint stops at reads too. */
  readonly onReads?: boolean;
  readonly purpose: Purpose;
}

/** The most that a debug register of x86 covers, and so all that KVM can watch. */
const HARDWARE_WATCH = 8n;

/** `Z0` is never used: under KVM it would write to the guest. */
export const operands = ({ va, length, onReads }: Point) =>
  length === undefined
    ? `1,${va.toString(16)},1`
    : `${onReads ? 4 : 2},${va.toString(16)},${length.toString(16)}`;

/** The points of one run. A stub that has too few grants those that it is asked for first. */
export class Points {
  /** One line for each purpose that is not fully served. */
  readonly shortfalls = new Map<Purpose, string>();
  /** A point is in here from the moment it is asked for, since its reply may be lost. */
  private readonly held = new Set<Point>();

  constructor(private readonly connection: Connection) {}

  /** Takes the most valuable first. */
  async arm(wanted: readonly Point[]): Promise<void> {
    const refused = await this.insert(wanted);
    const narrowed = refused
      .filter(({ length = 0n }) => length > HARDWARE_WATCH)
      .map((point) => ({ ...point, length: HARDWARE_WATCH }));
    await this.insert(narrowed);
    for (const purpose of new Set(refused.map((point) => point.purpose))) {
      const count = (points: readonly Point[]) => points.filter((point) => point.purpose === purpose).length;
      const isNarrowed = narrowed.some((point) => point.purpose === purpose && this.held.has(point));
      const share = count(wanted) > 1 ? `${count(refused)} of ${count(wanted)} ` : '';
      const part = isNarrowed ? ` beyond its first ${HARDWARE_WATCH} bytes` : '';
      this.shortfalls.set(
        purpose,
        `could not arm ${share || 'the '}${purpose.name}${part}, so ${purpose.risk} (KVM allows four points, of up to 8 bytes)`,
      );
    }
  }

  async disarm(): Promise<void> {
    const points = [...this.held];
    this.held.clear();
    await Promise.all(points.map((point) => this.connection.insist(`z${operands(point)}`)));
  }

  /** Returns those that were refused. */
  private async insert(points: readonly Point[]): Promise<Point[]> {
    for (const point of points) this.held.add(point);
    const replies = await Promise.all(points.map((point) => this.connection.request(`Z${operands(point)}`)));
    const refused = points.filter((_, index) => replies[index] !== 'OK');
    for (const point of refused) this.held.delete(point);
    return refused;
  }
}
