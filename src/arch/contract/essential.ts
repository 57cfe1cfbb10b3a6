import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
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
  /** The register that points at it, if that is one which the kernel loads for the purpose. */
  readonly register?: string;
  /** Names the part of it that an address is in. */
  part?(va: Va): string;
}

/** The next instruction and the next push, where those registers are known. */
export function codeAndStack(registers: Registers, user: boolean): Essential[] {
  const [ip, sp] = [registers.known('ip'), registers.known('sp')];
  const code: Essential[] =
    ip === undefined ? [] : [{ what: 'the instruction at ip', va: ip, size: 1, kind: 'fetch' }];
  return sp
    ? [...code, { what: 'the stack below sp', va: sp - 1n, size: 1, kind: 'write', optional: user }]
    : code;
}
