import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, setField } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { CONTEXT, ENTRY_HI, EXC_CODE } from './registers.ts';

const CODES: Readonly<Record<string, string>> = {
  1: 'Mod: store to a page without D',
  2: 'TLBL: load or fetch',
  3: 'TLBS: store',
  4: 'AdEL: load or fetch',
  5: 'AdES: store',
  24: 'MCheck: duplicate TLB entries',
};

export function explainCode(code: bigint): string {
  return CODES[String(code)] ?? 'not a memory exception';
}

type ExceptionName = 'tlb-refill' | 'tlb-invalid' | 'tlb-modified' | 'address-error' | 'machine-check';

function codeOf(name: ExceptionName, kind: AccessKind): bigint {
  if (name === 'tlb-modified') return 1n;
  if (name === 'machine-check') return 24n;
  return (name === 'address-error' ? 4n : 2n) + (kind === 'write' ? 1n : 0n);
}

/** Status.EXL is not left set: the program goes on as if a handler had returned. */
export function exception(
  registers: Registers,
  name: ExceptionName,
  { kind, va }: AccessRequest,
  why: Cause,
): Fault {
  const code = codeOf(name, kind);
  const pair = getField(va, ENTRY_HI.VPN2);
  const recorded = {
    cause: setField(registers.get('cause'), EXC_CODE, code),
    ...(name === 'machine-check' ? {} : { badvaddr: va }),
    ...(name.startsWith('tlb')
      ? {
          context: setField(registers.get('context'), CONTEXT.BAD_VPN2, pair),
          entryhi: setField(registers.get('entryhi'), ENTRY_HI.VPN2, pair),
        }
      : {}),
  };
  return { name, code, meaning: explainCode(code), causes: [why], registers: recorded };
}
