import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Reason } from '../../core/fault.ts';
import type { Registers, RegisterValues } from '../../core/registers.ts';

/** Memory that the CPU needs as soon as translation is on. */
export interface Essential {
  /** `the GDT`. */
  readonly what: string;
  readonly va: Va;
  readonly size: number;
  readonly kind: AccessKind;
  /** The privilege that the CPU uses for it, if that is not the current one. */
  readonly as?: RegisterValues;
  /** A healthy system may do without it, as it may page a user stack in on demand. */
  readonly optional?: boolean;
  /** The faults on it that are routine, such as those of demand paging. */
  readonly routineFaults?: readonly Reason[];
  /** A kernel may point its register elsewhere whenever it loads another root. */
  readonly changesWithRoot?: boolean;
  /** The register that points at it, if that is one which the kernel loads for the purpose. */
  readonly register?: string;
  /** No register points at it: the architecture says where it is. */
  readonly isFixed?: boolean;
  /** Names the part of it that an address is in. */
  part?(va: Va): string;
}

/** Its first address in each page that it touches. */
export function pagesOf({ va: start, size }: Essential, pageSize: bigint): Va[] {
  const pages: Va[] = [];
  for (let va = start; va < start + BigInt(size); va = (va | (pageSize - 1n)) + 1n) pages.push(va);
  return pages;
}

const PAGED_IN: readonly Reason[] = ['not-present', 'not-accessed', 'not-dirty', 'no-tlb-entry'];

/** The next instruction and the next push, where those registers are known. */
export function codeAndStack(registers: Registers, user: boolean, usesStack = true): Essential[] {
  const [ip, sp] = [registers.known('ip'), registers.known('sp')];
  const code = { what: 'the instruction at ip', size: 1, kind: 'fetch' } as const;
  const stack = { what: 'the stack below sp', size: 1, kind: 'write', optional: user } as const;
  return [
    ...(ip === undefined ? [] : [{ ...code, va: ip, routineFaults: user ? PAGED_IN : [] }]),
    ...(sp && usesStack
      ? [{ ...stack, va: sp - 1n, routineFaults: user ? [...PAGED_IN, 'not-writable' as const] : [] }]
      : []),
  ];
}
