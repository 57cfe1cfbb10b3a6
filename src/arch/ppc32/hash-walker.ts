import { type AccessRequest, faulted } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { type Cause, type Change, cause, type Fault, poke } from '../../core/fault.ts';
import { getField, isSet, meaningsOf, setField } from '../../core/field.ts';
import { hex, listed } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { allows, READ, WRITE } from '../../core/rights.ts';
import type { StepEvent, Steps } from '../../core/step-event.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Staleness, Translation } from '../../core/translation.ts';
import type { Walker, WalkFailure } from '../../core/walk-cycle.ts';
import type { Word } from '../../core/word.ts';
import { HashTable, type Search } from './hash-table.ts';
import { interrupt } from './interrupts.ts';
import {
  C,
  G,
  groupFormat,
  H,
  isGuarded,
  PAGE_SIZE,
  PP,
  R,
  rightsOf,
  tagFor,
  tagOf,
  translationOf,
  V,
} from './pte.ts';
import type { Key } from './segments.ts';

/** The search of the hash table, for one access. */
export class HashWalker implements Walker<Search> {
  readonly onMiss = 'the CPU searches the hash table';
  readonly dropsOnFault = false;

  constructor(
    private readonly hardware: Hardware,
    readonly tlb: Tlb<Translation>,
    private readonly key: Key,
    readonly staleness: (slot: number) => Staleness | undefined,
  ) {}

  search(_request: AccessRequest, va: Va, vsid: number): Steps<Search> {
    const { memory, registers } = this.hardware;
    return new HashTable(memory, registers.get('sdr1')).search(vsid, va);
  }

  conclude(result: Search, request: AccessRequest, va: Va, vsid: number): Translation | WalkFailure {
    if (result.kind === 'found') return translationOf(result.pte, va);
    if (result.kind === 'absent')
      return { failure: faulted(this.fault([notFound(result.seen, vsid, va)], request)), selfMap: false };
    const text = `SDR1 puts the group at ${hex(result.pa)}, where there is no memory`;
    return {
      failure: { outcome: 'unbacked', causes: [cause('outside-memory', text, ['sdr1'])] },
      selfMap: false,
    };
  }

  denials({ attributes, sources: [pte], va }: Translation, { kind }: AccessRequest): readonly Cause[] {
    const name = pte ? `the PTE at ${hex(pte.pa)}` : 'the TLB entry';
    const culprits = pte ? [pte.pa] : [];
    const edit = (change: (value: bigint) => bigint): Change[] => [
      ...(pte ? [poke(pte, change(pte.value))] : []),
      { kind: 'invlpg', va },
    ];
    if (kind === 'fetch' && isGuarded(attributes)) {
      return [
        cause(
          'not-executable',
          `${name} has G (guarded) set, which forbids execution`,
          culprits,
          ...edit((value) => value & ~G.mask),
        ),
      ];
    }
    const needed = kind === 'write' ? WRITE : READ;
    if (allows(rightsOf(attributes, this.key.value), needed)) return [];
    const keyMatters = allows(rightsOf(attributes, 0), needed);
    const pp = getField(BigInt(attributes), PP);
    const withKey = keyMatters ? ` with key 1 (${this.key.field.toUpperCase()})` : '';
    const text = `${name} has PP = ${pp}, which${withKey} forbids ${kind === 'write' ? 'writing' : 'any access'}`;
    const mend = edit((value) => setField(value, PP, kind === 'write' ? 2n : 1n));
    return [
      cause(
        kind === 'write' ? 'not-writable' : 'not-readable',
        text,
        keyMatters ? [...culprits, this.key.field] : culprits,
        ...mend,
      ),
    ];
  }

  permissionFault(causes: readonly Cause[], _translation: Translation, request: AccessRequest): Fault {
    return this.fault(causes, request);
  }

  rightsText({ attributes }: Translation, { kind }: AccessRequest, allowed: boolean): string {
    const pp = `PP ${getField(BigInt(attributes), PP)} (${meaningsOf(BigInt(attributes), [PP, G]).join(', ')})`;
    return `${pp} with key ${this.key.value}: a ${kind} is ${allowed ? 'allowed' : 'denied'}`;
  }

  mark({ sources: [pte] }: Translation, { kind }: AccessRequest): StepEvent | undefined {
    const { memory } = this.hardware;
    const value = (pte && memory.read(pte.pa, 8)) ?? 0n;
    const lacking = (kind === 'write' ? [R, C] : [R]).filter((field) => !isSet(value, field));
    if (!pte || lacking.length === 0) return undefined;
    const marked = lacking.reduce((bits, field) => bits | field.mask, value);
    memory.write(pte.pa, 8, marked);
    const text = () => `mark the PTE ${listed(lacking.map(({ name, meaning }) => `${meaning} (${name})`))}`;
    const table = { pa: pte.pa & -64n, format: groupFormat(isSet(value, H)) };
    return { kind: 'mark', label: 'CPU', text, focus: { pa: pte.pa, size: 8, table } };
  }

  private fault(causes: readonly Cause[], request: AccessRequest): Fault {
    return interrupt(causes, request, this.hardware.registers.get('msr'));
  }
}

/** Blames an entry that is one bit from matching, or else the free place where the entry should be. */
function notFound(seen: readonly Word[], vsid: number, va: Va): Cause {
  const wanted = (position: number) => tagFor(vsid, va, position >= seen.length / 2);
  for (const [position, pte] of seen.entries()) {
    const wrong = [V, H].find(
      (field) => pte.value !== 0n && (tagOf(pte.value) ^ wanted(position)) === field.mask,
    );
    if (!wrong) continue;
    const flaw = wrong === V ? 'V is clear' : 'its H bit names the other group';
    return cause(
      'not-present',
      `the PTE at ${hex(pte.pa)} is for this page, but ${flaw}`,
      [pte.pa],
      poke(pte, pte.value ^ wrong.mask),
    );
  }
  const position = Math.max(
    seen.findIndex(({ value }) => !isSet(value, V)),
    0,
  );
  const groups = listed([seen[0], seen[seen.length / 2]].map((pte) => hex(pte?.pa ?? 0n)));
  return {
    reason: 'not-present',
    text: `neither group, at ${groups}, has a PTE for page ${hex(va / PAGE_SIZE)} of VSID ${hex(vsid)}`,
    culprits: seen.slice(position, position + 1).map(({ pa }) => pa),
    mend: (frames) => {
      const [free, frame] = [seen[position], frames.likely(PAGE_SIZE)];
      return free && frame !== undefined ? [poke(free, setField(wanted(position) | frame, PP, 2n))] : [];
    },
  };
}
