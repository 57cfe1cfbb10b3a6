import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { RIGHT_FOR } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { type Cause, cause, type Fault, poke, set } from '../../core/fault.ts';
import { getField, isSet, namesOf, setField } from '../../core/field.ts';
import { hex, listed } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, EXECUTE, USER, WRITE } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { entryAt, leafCause, notCanonical, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { type Level, type LevelShape, makeLevels } from '../radix/level.ts';
import type { Paging } from '../radix/paging.ts';
import { signExtended, type Tree, translatedBits } from '../radix/tree.ts';
import { A, D, RiscvCodec, U } from './entries.ts';
import { MSTATUS, PRIVILEGE, SATP, type Xlen } from './registers.ts';

const FAULTS = {
  fetch: { name: 'instruction-page-fault', code: 12n },
  read: { name: 'load-page-fault', code: 13n },
  write: { name: 'store-page-fault', code: 15n },
};

const OTHER_CODES: Readonly<Record<string, string>> = {
  0: 'misaligned instruction address',
  1: 'instruction access fault: PMP, or no memory there',
  4: 'misaligned load',
  5: 'load access fault: PMP, or no memory there',
  6: 'misaligned store',
  7: 'store access fault: PMP, or no memory there',
};

export function explainCode(code: bigint): string {
  const fault = Object.values(FAULTS).find((candidate) => candidate.code === code);
  return fault?.name.replaceAll('-', ' ') ?? OTHER_CODES[String(code)] ?? 'not a memory fault';
}

/** Levels for each value of satp.MODE. */
const LEVEL_COUNTS: Record<Xlen, Readonly<Record<string, number>>> = {
  32: { 1: 2 },
  64: { 8: 3, 9: 4, 10: 5 },
};

function shapesOf(count: number, indexBits: number): LevelShape[] {
  return Array.from({ length: count }, (_, depth) => {
    const height = count - 1 - depth;
    const shift = 12 + height * indexBits;
    return {
      name: `L${height}`,
      title: `level-${height} table`,
      entryName: `level-${height} PTE`,
      shift,
      indexBits,
    };
  });
}

export class RiscvPaging implements Paging {
  readonly mode: string;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Tree];
  readonly usageBits = A.mask | D.mask;
  readonly dropsOnFault = false;
  readonly invalidatesEveryAsid = true;
  readonly encoding: EntryEncoding;
  readonly shownRegisters = ['satp', 'priv', 'mstatus', 'scause', 'stval'];
  /** satp.MODE holds a value that no hart accepts. */
  readonly reservedMode: boolean;
  private readonly levels: readonly Level[];
  private readonly satp: bigint;
  private readonly mstatus: bigint;
  private readonly fetchPrivilege: bigint;
  private readonly dataPrivilege: bigint;

  constructor(
    registers: Registers,
    readonly vaBits: Xlen,
    /** Whether the hart sets A and D itself, or faults for software to do it. */
    readonly marksInHardware: boolean,
  ) {
    const { MODE, ASID, PPN } = SATP[vaBits];
    this.satp = registers.get('satp');
    this.mstatus = registers.get('mstatus');
    const count = LEVEL_COUNTS[vaBits][String(getField(this.satp, MODE))];
    const codec = new RiscvCodec(vaBits === 32 ? 4 : 8);
    this.levels = makeLevels(vaBits === 32 ? shapesOf(2, 10) : shapesOf(count ?? 3, 9), codec);
    this.mode = count ? `Sv${translatedBits(this.levels)}` : 'Bare';
    this.reservedMode = !count && isSet(this.satp, MODE);
    const hint = `\`set satp.ppn FRAME\` with the root's address ÷ 4096, and \`set satp.mode ${vaBits === 32 ? 1 : 8}\``;
    this.off = count
      ? undefined
      : ({ kind: 'none', reason: 'satp.MODE is Bare, so no tables are in force', hint } as const);
    this.fetchPrivilege = registers.get('priv');
    const borrows = this.fetchPrivilege === PRIVILEGE.m && isSet(this.mstatus, MSTATUS.MPRV);
    this.dataPrivilege = borrows ? getField(this.mstatus, MSTATUS.MPP) : this.fetchPrivilege;
    this.user = this.dataPrivilege === PRIVILEGE.u;
    this.asid = Number(getField(this.satp, ASID));
    this.encoding = codec.encoding(this.levels.at(-1) as Level);
    this.trees = [this.treeAt(getField(this.satp, PPN) << 12n)];
  }

  privilege(kind: AccessKind): string {
    return `in ${'USSM'[Number(this.privilegeOf(kind))]}-mode`;
  }

  bypass(kind: AccessKind): string | undefined {
    if (this.privilegeOf(kind) === PRIVILEGE.m) return 'M-mode does not translate';
    return this.off && 'satp.MODE is Bare';
  }

  untagged(va: Va): Va {
    return va;
  }

  addressFlaw(va: Va): Cause | undefined {
    if (this.off || this.vaBits === 32) return undefined;
    const width = translatedBits(this.levels);
    return signExtended(va, width) === va ? undefined : notCanonical(va, width);
  }

  treeFor(): Tree {
    return this.trees[0];
  }

  treeAt(root: Pa): Tree {
    const width = translatedBits(this.levels);
    return {
      register: 'satp',
      root: root & ~0xfffn,
      levels: this.levels,
      selfMapDepth: undefined,
      vaAt: (offset) => (this.vaBits === 32 ? offset : signExtended(offset, width)),
      registerValueFor: (other) => setField(this.satp, SATP[this.vaBits].PPN, other >> 12n),
    };
  }

  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    const { rights } = translation;
    const causes: Cause[] = [];
    if (this.privilegeOf(kind) === PRIVILEGE.u) {
      if (!allows(rights, USER)) causes.push(withheld(this, translation, USER));
    } else if (allows(rights, USER)) {
      const describe = (leaf: string) => `${leaf} has U set, and S-mode never executes a user page`;
      if (kind === 'fetch') causes.push(leafCause(this, translation, 'user-page', U.mask, describe));
      else if (!isSet(this.mstatus, MSTATUS.SUM)) causes.push(SUM_CLEAR);
    }
    const needed = RIGHT_FOR[kind];
    const readsCode = kind === 'read' && allows(rights, EXECUTE) && isSet(this.mstatus, MSTATUS.MXR);
    if (!allows(rights, needed) && !readsCode) causes.push(withheld(this, translation, needed));
    return causes;
  }

  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return isLeaf ? (kind === 'write' ? this.usageBits : A.mask) : 0n;
  }

  usageFault(leaf: EntryRead, kind: AccessKind): Cause | undefined {
    if (this.marksInHardware || leaf.decoded.kind !== 'leaf') return undefined;
    // A store to a read-only page fails for lack of W, and D is not to blame.
    const writes = kind === 'write' && allows(leaf.decoded.grants, WRITE);
    const lacking = (writes ? this.usageBits : A.mask) & ~leaf.value;
    if (!lacking) return undefined;
    const text = `${entryAt(leaf)} has ${listed(namesOf(lacking, [A, D]))} clear, and this hart leaves setting that to software`;
    return cause(
      lacking & A.mask ? 'not-accessed' : 'not-dirty',
      text,
      [leaf.pa],
      poke(leaf, leaf.value | lacking),
    );
  }

  fault(causes: readonly Cause[], { kind, va }: AccessRequest): Fault {
    const { name, code } = FAULTS[kind];
    return {
      name,
      code,
      meaning: `${kind} ${this.privilege(kind)}`,
      causes,
      registers: { scause: code, stval: va },
    };
  }

  invalidation(va: Va): string {
    return `sfence.vma ${hex(va)}`;
  }

  tags({ asid, global }: Translation): readonly string[] {
    return global || (asid === 0 && this.asid === 0) ? [] : [`asid ${asid}`];
  }

  private privilegeOf(kind: AccessKind): bigint {
    return kind === 'fetch' ? this.fetchPrivilege : this.dataPrivilege;
  }
}

const SUM_CLEAR = cause(
  'user-page',
  'this is a user page, which S-mode may not touch while sstatus.SUM is clear',
  ['mstatus.sum'],
  set('mstatus.sum', 1n),
);
