import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { type Cause, type Fault, hasReason } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, EXECUTE, USER, WRITE } from '../../core/rights.ts';
import type { GuestTag } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { notCanonical, withheld } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import type { Paging, SecondStage } from '../radix/paging.ts';
import { signExtended, type Tree, translatedBits } from '../radix/tree.ts';
import {
  keyForbids,
  LACKS_PAE,
  notCanonicalUnderLam,
  PAGING_OFF,
  psIgnored,
  SMAP_FORBIDS,
  smepForbids,
  taggedFetch,
  WP_CLEAR,
} from './causes.ts';
import { A, D, FRAME, PS, U, X86Codec } from './entries.ts';
import { Ept } from './ept.ts';
import { faultOf } from './faults.ts';
import type { Features, Mode } from './features.ts';
import { lamWidth, withoutTag } from './lam.ts';
import { SHAPES } from './levels.ts';
import { NestedPaging } from './npt.ts';
import { CR3, PDPTES } from './registers.ts';

const ROOT_BITS: Record<Mode, bigint> = {
  '32-bit': mask(31, 12),
  PAE: mask(31, 5),
  '4-level': FRAME,
  '5-level': FRAME,
};
const CR3_CACHE_FLAGS = mask(4, 3);
/** Each key's two bits of PKRU. */
const [ACCESS_DISABLE, WRITE_DISABLE] = [1, 2];

/** With both roots set, the vendor decides. */
function secondStageOf(registers: Registers, features: Features): SecondStage | undefined {
  const [eptp, ncr3] = [registers.get('eptp'), registers.get('ncr3')];
  if (ncr3 && (features.amd || !eptp)) return new NestedPaging(ncr3, features);
  return eptp ? new Ept(eptp, features) : undefined;
}

export class X86Paging implements Paging {
  readonly mode: string;
  readonly vaBits: number;
  readonly user: boolean;
  readonly asid: number;
  readonly off;
  readonly trees: readonly [Tree];
  /** Whether walks start from the PDPTE registers. */
  readonly holdsPdptes: boolean;
  readonly usageBits = A.mask | D.mask;
  readonly dropsOnFault = true;
  readonly invalidatesEveryAsid = false;
  readonly encoding: EntryEncoding;
  readonly shownRegisters: readonly string[];
  readonly second: SecondStage | undefined;
  readonly guest: GuestTag | undefined;
  private readonly codec: X86Codec;
  private readonly levels: readonly Level[];
  private readonly cpl: bigint;
  private readonly ac: boolean;
  private readonly pkru: number;
  /** Canonical addresses lie below the first or from the second on. */
  private readonly hole: readonly [Va, Va];

  constructor(
    registers: Registers,
    readonly features: Features,
  ) {
    const { mode, paging, long } = features;
    const cr3 = registers.get('cr3');
    this.mode = paging ? `${mode} paging` : 'paging off';
    this.off = paging ? undefined : PAGING_OFF;
    this.vaBits = paging && long ? 64 : 32;
    this.cpl = registers.get('cpl');
    this.user = this.cpl === 3n;
    this.ac = registers.get('ac') === 1n;
    this.pkru = Number(registers.get('pkru'));
    this.asid = features.pcids ? Number(getField(cr3, CR3.PCID)) : 0;
    this.codec = new X86Codec(features);
    this.levels = makeLevels(SHAPES[mode], this.codec);
    this.encoding = this.codec.encoding(this.levels.at(-1) as Level);
    this.second = secondStageOf(registers, features);
    // Intel SDM volume 3C, "Creating and Using Cached Translation Information".
    const root = this.second instanceof Ept ? this.second.trees[0].root : undefined;
    this.guest = this.second && { vmid: Number(registers.get('vpid')), root, isDirect: !paging };
    this.holdsPdptes = paging && !this.second && mode === 'PAE' && features.pdptes === 'registers';
    const held = this.holdsPdptes
      ? { values: PDPTES.map((name) => registers.known(name)), reload: `set cr3 ${hex(cr3)}` }
      : undefined;
    this.trees = [{ ...this.treeAt(cr3), held }];
    const half = bit(translatedBits(this.levels) - 1);
    this.hole = long ? [half, bit(64) - half] : [0n, 0n];
    const optional = [mode !== '32-bit' && 'efer', features.smap && 'ac', features.keys && 'pkru'];
    this.shownRegisters = ['cr3', 'cr2', 'cr0', 'cr4', 'cpl', ...optional.filter((name) => name !== false)];
  }

  privilege(): string {
    return `at CPL ${this.cpl}`;
  }

  bypass(): string | undefined {
    return this.off && 'paging is off';
  }

  untagged(va: Va, kind?: AccessKind): Va {
    const { lam } = this.features;
    return lam && kind !== 'fetch' ? withoutTag(lam, va) : va;
  }

  /** Intel SDM volume 1, "Canonical Addressing". */
  addressFlaw(va: Va): Cause | undefined {
    return va >= this.hole[0] && va < this.hole[1]
      ? notCanonical(va, translatedBits(this.levels))
      : undefined;
  }

  treeFor(): Tree {
    return this.trees[0];
  }

  treeAt(cr3: bigint): Tree {
    const { mode, long, pcids, lam } = this.features;
    const root: Pa = cr3 & ROOT_BITS[mode];
    const low = cr3 & mask(11) & ~root;
    const width = translatedBits(this.levels);
    return {
      register: 'cr3',
      root,
      levels: this.levels,
      selfMapDepth: mode === 'PAE' ? 1 : 0,
      unalignedRoot: !pcids && low ? root | low : undefined,
      rootFlags: CR3_CACHE_FLAGS,
      vaAt: (offset) => (long ? signExtended(offset, width) : offset),
      registerValueFor: (other) => other | BigInt(this.asid) | (lam?.cr3Bits ?? 0n),
      isAstray: (entry) => this.ignoresPs(entry),
    };
  }

  /** Intel SDM volume 3A, "Determination of Access Rights". */
  denials(translation: Translation, { kind }: AccessRequest): readonly Cause[] {
    const { user, features } = this;
    const { rights } = translation;
    const userPage = allows(rights, USER);
    const obeysReadOnly = kind === 'write' && (user || features.writeProtect);
    const causes: Cause[] = [];
    if (user && !userPage) causes.push(withheld(this, translation, USER));
    if (obeysReadOnly && !allows(rights, WRITE)) causes.push(withheld(this, translation, WRITE));
    if (kind === 'fetch') {
      if (!allows(rights, EXECUTE)) causes.push(withheld(this, translation, EXECUTE));
      if (!user && userPage && features.smep) causes.push(smepForbids(this, translation, U, this.cpl));
    } else if (userPage) {
      if (!user && features.smap && !this.ac) causes.push(SMAP_FORBIDS);
      if (features.keys) causes.push(...this.keyDenials(translation.attributes, obeysReadOnly));
    }
    return causes;
  }

  /** Intel SDM volume 3A, "Accessed and Dirty Flags". */
  usage(level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    if (this.codec.isPdpte(level)) return 0n;
    return isLeaf && kind === 'write' ? this.usageBits : A.mask;
  }

  fault(causes: readonly Cause[], request: AccessRequest): Fault {
    const { features, user } = this;
    if (!features.lam) return faultOf(causes, request, user, features);
    const { kind, va } = request;
    const width = hasReason(causes, 'bad-address') ? lamWidth(features.lam, va) : undefined;
    const ofLam = width === undefined ? undefined : this.lamCause(request, width);
    // CR2 gets the address without its tag.
    return faultOf(ofLam ? [ofLam] : causes, { ...request, va: this.untagged(va, kind) }, user, features);
  }

  private lamCause({ kind, va }: AccessRequest, width: number): Cause | undefined {
    if (kind !== 'fetch') return notCanonicalUnderLam(va, width, translatedBits(this.levels));
    return this.addressFlaw(this.untagged(va)) ? undefined : taggedFetch(va);
  }

  detours(path: readonly EntryRead[]): readonly Cause[] {
    if (this.features.lacksPae) return [LACKS_PAE];
    return path
      .filter((entry) => this.ignoresPs(entry) && (entry.value & mask(21, 12)) === 0n)
      .map(psIgnored);
  }

  /** Whether `entry` asks for a 4 MiB page that the CPU takes for a table. */
  private ignoresPs({ level, value }: Pick<EntryRead, 'level' | 'value'>): boolean {
    const { mode, pse } = this.features;
    return mode === '32-bit' && !pse && level.height === 1 && isSet(value, PS);
  }

  leniencies({ rights, attributes }: Translation, { kind }: AccessRequest): readonly Cause[] {
    const { writeProtect, keys } = this.features;
    if (kind !== 'write' || this.user || writeProtect) return [];
    const keyWouldForbid = keys && allows(rights, USER) && this.keyDenials(attributes, true).length > 0;
    return keyWouldForbid || !allows(rights, WRITE) ? [WP_CLEAR] : [];
  }

  invalidation(va: Va): string {
    return `invlpg ${hex(this.untagged(va))}`;
  }

  tags({ asid, global, attributes, guest }: Translation): readonly string[] {
    return [
      ...(guest ? [`${guest.root === undefined ? 'asid' : 'vpid'} ${guest.vmid}`] : []),
      ...(this.features.pcids && !global ? [`pcid ${asid}`] : []),
      ...(this.features.keys && attributes ? [`key ${attributes}`] : []),
    ];
  }

  /** Intel SDM volume 3A, "Protection Keys". */
  private keyDenials(key: number, obeysReadOnly: boolean): Cause[] {
    const keyBits = this.pkru >>> (2 * key);
    const causes: Cause[] = [];
    if (keyBits & ACCESS_DISABLE) causes.push(keyForbids(key, 'AD'));
    if (keyBits & WRITE_DISABLE && obeysReadOnly) causes.push(keyForbids(key, 'WD'));
    return causes;
  }
}
