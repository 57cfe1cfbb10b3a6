import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import type { Rights } from '../../core/rights.ts';
import type { GuestTag } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import type { EntryRead } from './entry.ts';
import type { PhysicalGuard } from './guard.ts';
import type { Level } from './level.ts';
import type { Tree } from './tree.ts';

/**
 * An architecture's description of itself for the radix walker, as one state of its registers
 * configures it. It is made anew when a register changes, so it may be read at any later time.
 */
export interface Paging {
  readonly mode: string;
  readonly vaBits: number;
  readonly user: boolean;
  readonly asid: number;
  /** Set when no tables are in force. */
  readonly off: NoSpace | undefined;
  readonly trees: readonly Tree[];
  /** Entry bits that the hardware sets to record use. */
  readonly usageBits: bigint;
  /** Those of `usage` that the hardware clears instead. */
  readonly clearedByUse?: bigint;
  readonly dropsOnFault: boolean;
  readonly encoding: EntryEncoding;
  readonly shownRegisters: readonly string[];
  /** What checks physical addresses, if anything does. */
  readonly guard?: PhysicalGuard | undefined;
  /** Set while the CPU runs a guest. */
  readonly guest?: GuestTag | undefined;
  /** What translates the addresses of these tables and their frames, which are then guest-physical. */
  readonly second?: SecondStage | undefined;

  /** `at CPL 0`, `in S-mode`. */
  privilege(kind: AccessKind): string;
  /** Why this kind of access is not translated, if it is not. */
  bypass(kind: AccessKind): string | undefined;
  /** The address without the bits that the hardware ignores. */
  untagged(va: Va, kind?: AccessKind): Va;
  /** Why an untagged address can never be used, whatever the tables hold. */
  addressFlaw(va: Va): Cause | undefined;
  treeFor(va: Va): Tree;
  treeAt(root: Pa): Tree;

  denials(translation: Translation, request: AccessRequest): readonly Cause[];
  /** What decides about a page, where its rights alone would mislead. Follows "the page is". */
  describeRights?(translation: Translation): string | undefined;
  /** The bits that an allowed access sets in an entry of its walk. */
  usage(level: Level, isLeaf: boolean, kind: AccessKind): bigint;
  /** Why a leaf faults for lack of a bit that this hardware leaves to software. */
  usageFault?(leaf: EntryRead, kind: AccessKind): Cause | undefined;
  /** `level` is where the walk stopped, if it began, and `rights` are those of a page that lacks one. */
  fault(causes: readonly Cause[], request: AccessRequest, level?: Level, rights?: Rights): Fault;
  /** Mistakes on a path that raise no fault of their own, but send the walk astray. */
  detours?(path: readonly EntryRead[]): readonly Cause[];
  /** Why an allowed access perhaps should not be. */
  leniencies?(translation: Translation, request: AccessRequest): readonly Cause[];

  /** The command that drops this page from the TLB. */
  invalidation(va: Va): string;
  /** The command that drops upper entries, where that of a page need not. */
  readonly parentInvalidation?: string;
  /** Whether the hardware may remember that an entry was not valid. */
  readonly cachesInvalidEntries?: boolean;
  /** Whether `invlpg` reaches the entries of other address spaces. */
  readonly invalidatesEveryAsid: boolean;
  /** The architecture's own marks on a TLB entry, such as `pcid 3`. */
  tags(entry: Translation): readonly string[];
}

/** A paging from guest-physical addresses to the host's. Its `invalidation` reaches the combined entries. */
export interface SecondStage extends Paging {
  /** For the log's left column: `EPT`. */
  readonly label: string;
  /** For prose: `the G stage`. */
  readonly title: string;
  /** What it takes the walk's read of a guest's entry for. */
  readonly tableAccess: 'read' | 'write';
}
