import { type AccessRequest, faulted } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, isSet, meaningsOf } from '../../core/field.ts';
import { listed } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { allows, READ, WRITE } from '../../core/rights.ts';
import type { StepEvent, Steps } from '../../core/step-event.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Staleness, Translation } from '../../core/translation.ts';
import type { Walker, WalkFailure } from '../../core/walk-cycle.ts';
import { groupOutsideMemory, guardedPage, notFound, pageForbids } from './causes.ts';
import { C, G, groupFormat, H, isGuarded, PP, R, rightsOf, translationOf } from './entries.ts';
import { interrupt } from './faults.ts';
import { type Search, tableInForce } from './hash-table.ts';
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
    return tableInForce(this.hardware).search(vsid, va);
  }

  conclude(result: Search, request: AccessRequest, va: Va, vsid: number): Translation | WalkFailure {
    if (result.kind === 'found') return translationOf(result.pte, va);
    if (result.kind === 'absent')
      return { failure: faulted(this.fault([notFound(result.seen, vsid, va)], request)), selfMap: false };
    return { failure: { outcome: 'unbacked', causes: [groupOutsideMemory(result.pa)] }, selfMap: false };
  }

  denials(page: Translation, { kind }: AccessRequest): readonly Cause[] {
    const { attributes } = page;
    if (kind === 'fetch' && isGuarded(attributes)) return [guardedPage(page)];
    const needed = kind === 'write' ? WRITE : READ;
    if (allows(rightsOf(attributes, this.key.value), needed)) return [];
    const keyMatters = allows(rightsOf(attributes, 0), needed);
    return [pageForbids(page, kind, keyMatters ? this.key : undefined)];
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
    return {
      kind: 'mark',
      label: 'CPU',
      text,
      focus: { pa: pte.pa, size: 8, table },
      marks: [{ ...pte, value: marked }],
    };
  }

  private fault(causes: readonly Cause[], request: AccessRequest): Fault {
    return interrupt(causes, request, this.hardware.registers.get('msr'));
  }
}
