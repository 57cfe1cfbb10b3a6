import { type AccessKind, type AccessRequest, RIGHT_FOR } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { type Cause, cause, type Fault } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { allows, type Rights, USER } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { withheld } from './causes.ts';
import type { Level } from './level.ts';
import type { SecondStage } from './paging.ts';
import { type Tree, translatedBits } from './tree.ts';

/** A second stage's refusal of `request.va`, which is guest-physical. */
export interface Refusal {
  readonly causes: readonly Cause[];
  readonly request: AccessRequest;
  readonly isOnTable: boolean;
  readonly level: Level | undefined;
  /** Zero unless the walk found a page. */
  readonly rights: Rights;
}

/** What the trees of all second stages share. */
export const GUEST_PHYSICAL_SPACE = { selfMapDepth: undefined, vaAt: (offset: bigint): Va => offset };

/** What all second stages have in common: one tree, no address spaces, and the same rights for the guest's kernel and its users. */
export abstract class BaseSecondStage implements SecondStage {
  abstract readonly label: string;
  abstract readonly title: string;
  abstract readonly mode: string;
  abstract readonly trees: readonly [Tree];
  abstract readonly usageBits: bigint;
  abstract readonly encoding: EntryEncoding;
  abstract readonly shownRegisters: readonly string[];
  abstract readonly tableAccess: 'read' | 'write';
  readonly vaBits = 64;
  readonly user = true;
  readonly asid = 0;
  readonly off = undefined;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;

  abstract treeAt(root: Pa): Tree;
  abstract usage(level: Level, isLeaf: boolean, kind: AccessKind): bigint;
  abstract invalidation(gpa: Va): string;
  /** The exception that the hypervisor takes. */
  protected abstract exit(refusal: Refusal): Fault;

  privilege(): string {
    return `through ${this.title}`;
  }

  bypass(): undefined {
    return undefined;
  }

  untagged(gpa: Va): Va {
    return gpa;
  }

  addressFlaw(gpa: Va): Cause | undefined {
    const { levels, refusal } = this.treeFor();
    const width = translatedBits(levels);
    if (refusal || fits(gpa, width)) return undefined;
    const text = `guest-physical ${hex(gpa)} is beyond the ${width} bits that ${this.title} translates`;
    return cause('bad-address', text, []);
  }

  treeFor(): Tree {
    return this.trees[0];
  }

  denials(page: Translation, request: AccessRequest): readonly Cause[] {
    const needed = this.rightFor(page, request);
    const causes = allows(page.rights, needed) ? [] : [withheld(this, page, needed)];
    if (allows(page.rights, USER)) return causes;
    const closed = withheld(this, page, USER);
    return [
      { ...closed, text: `${closed.text}, and ${this.title} takes every access for a user's` },
      ...causes,
    ];
  }

  fault(causes: readonly Cause[], request: AccessRequest, level?: Level, rights: Rights = 0): Fault {
    const [gpa, table] = [BigInt(request.va), request.onBehalfOf?.table];
    const isOnTable = table !== undefined;
    const fault = this.exit({ causes, request, isOnTable, level, rights });
    const way = isOnTable ? `, on the way to the guest's ${table}` : '';
    const meaning = `stage 2${way}: ${fault.meaning} of guest-physical ${hex(gpa)}`;
    return { ...fault, meaning, secondStage: { gpa, isOnTable } };
  }

  tags(): readonly string[] {
    return [];
  }

  protected rightFor(_page: Translation, { kind }: AccessRequest): Rights {
    return RIGHT_FOR[kind];
  }
}

/** The format in which `entry` writes: a root may be several tables long. */
export function longestLevel(levels: readonly Level[]): Level {
  return levels.reduceRight((longest, level) => (level.count > longest.count ? level : longest));
}
