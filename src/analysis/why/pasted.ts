// What can be said of an access when a paste lacks the registers or the entries that decide it.
import type { ListedRange } from '../../arch/contract/paste.ts';
import type { Machine } from '../../arch/machine.ts';
import type { AccessKind } from '../../core/access.ts';
import { alignDown, contains, rangeOf, type Va } from '../../core/address.ts';
import { hex, listed, longSize } from '../../core/format.ts';
import { junkIn } from './bad-pointers.ts';
import type { Question } from './question.ts';
import { type Reading, WEIGHT } from './reading.ts';

const RIGHT_OF: Readonly<Record<AccessKind, readonly [position: number, lack: string]>> = {
  read: [0, 'unreadable'],
  write: [1, 'read-only'],
  fetch: [2, 'not executable'],
};
const USER_POSITION = 3;
const [FIRST_PAGE, PUSH] = [0x1000n, 0x100n];

function addressClue({ mmu, registers }: Machine, { result, observed }: Question): string | undefined {
  const { kind, va } = result.request;
  const [ip, sp] = [registers.known('ip'), registers.known('sp')];
  if (va < FIRST_PAGE && !(mmu.user && ip !== undefined && ip < FIRST_PAGE && ip !== va))
    return kind === 'fetch'
      ? 'the address is that of a jump to a null pointer'
      : `the address is a null pointer${va ? `, plus ${hex(va)}` : ''}`;
  if (sp !== undefined && kind !== 'fetch' && va < sp + 8n && sp - va <= PUSH)
    return `the address is at the stack pointer, ${hex(sp)}: the stack has overflowed, or was never mapped`;
  const junk = junkIn(va, kind, mmu.vaBits);
  if (junk) return `the address is ${junk.text}`;
  if (kind === 'fetch' && va === ip && observed !== undefined)
    return 'the address is that of the instruction itself: the code was not mapped as translation began or the root changed, or a jump has gone astray';
  const span = mmu.tables.treeOf?.(va).levels.at(-2)?.span;
  if (
    !span ||
    ip === undefined ||
    alignDown(va, span) !== alignDown(ip, span) + span ||
    va % span >= 16n * FIRST_PAGE
  )
    return undefined;
  return `the address is just past the ${longSize(span)} that hold the running code, which is all that one last-level table maps: the kernel may have outgrown its first`;
}

/** What the code that the guest reported, and the address itself, imply. */
export function implications(machine: Machine, question: Question): string[] {
  const {
    result: { request },
    observed,
  } = question;
  const ofCode =
    observed === undefined
      ? undefined
      : machine.architecture.traps?.implies?.(observed, request.kind, machine);
  return [ofCode, addressClue(machine, question)].filter((each) => each !== undefined);
}

export const listedAt = (ranges: readonly ListedRange[], va: Va): ListedRange | undefined =>
  ranges.findLast((range) => contains(rangeOf(range.va, range.size), va));

/** Why a listed range refuses an access: undefined if it does not, and `?` if the list does not tell. */
export function refusalBy(machine: Machine, { rights }: ListedRange, kind: AccessKind): string | undefined {
  const { architecture, registers, mmu } = machine;
  if (rights === undefined) return 'not mapped';
  const [position, lack] = RIGHT_OF[kind];
  const knowsMode = Object.keys(architecture.privileges?.user ?? {}).every(
    (name) => !registers.isUnknown(name),
  );
  const isWaived = kind === 'write' && architecture.traps?.writesReadOnly?.(machine);
  if (knowsMode && mmu.user && rights[USER_POSITION] === '-') return "the kernel's alone";
  if (rights[position] === '-' && !isWaived) return lack;
  return rights[position] === '?' || (knowsMode && mmu.user && rights[USER_POSITION] === '?')
    ? '?'
    : undefined;
}

export interface ListVerdict {
  /** Undefined where the list does not decide it. */
  readonly reading?: Reading;
  readonly rival?: Reading;
  readonly remarks: readonly string[];
}

/** A list tells what is mapped, but not which entry is to blame. */
export function byTheList(
  machine: Machine,
  { result: { request }, observed, pasted }: Question,
): ListVerdict {
  const { kind, va } = request;
  const ranges = pasted?.ranges ?? [];
  const range = listedAt(ranges, va);
  const refused = (text: string, remarks: string[] = []): ListVerdict => {
    const mistake = { verdict: 'tables', text, weight: WEIGHT.fair } as const;
    const pointer = {
      verdict: 'access',
      text: 'that is meant, and the pointer is wrong',
      weight: WEIGHT.fair,
    } as const;
    return va < FIRST_PAGE
      ? { reading: { ...pointer, text }, remarks }
      : { reading: mistake, rival: pointer, remarks };
  };
  if (!range) {
    // A list of one walk says nothing of other addresses.
    if (!ranges.some(({ isOfWalk }) => !isOfWalk)) return { remarks: [] };
    const isAmong = ranges.some((each) => each.va < va) && ranges.some((each) => each.va > va);
    return refused(
      `the pasted list has no range that holds ${hex(va)}`,
      isAmong ? [] : ['that holds only if the list is whole'],
    );
  }
  const source = range.isOfWalk ? 'the pasted entries' : 'the pasted list';
  const subject = `by ${source}, ${hex(range.va)}..${hex(range.va + range.size)}`;
  const refusal = refusalBy(machine, range, kind);
  if (refusal && refusal !== '?') return refused(`${subject} is ${refusal}`);
  const frame = range.pa === undefined ? [] : [`puts it at ${hex(range.pa + va - range.va)}`];
  const rights = refusal ? `may or may not allow the ${kind}` : `allows the ${kind}`;
  const text = `${subject} ${listed([rights, ...frame])}`;
  if (refusal) return { remarks: [text] };
  if (observed !== undefined)
    return { remarks: [`${text}, so it may be from another moment or another root, or the TLB was stale`] };
  return { reading: { verdict: 'fine', text, weight: WEIGHT.fair }, remarks: [] };
}
