// Intel SDM volume 3A, "Exception and Interrupt Reference" and "Error Code".
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { CR4, EFER } from './registers.ts';

const NAMES: Readonly<Record<number, string>> = {
  0: '#DE (divide error)',
  4: '#OF (overflow)',
  5: '#BR (bound exceeded)',
  6: '#UD (invalid instruction)',
  8: '#DF (double fault)',
  10: '#TS (invalid TSS)',
  11: '#NP (segment not present)',
  12: '#SS (stack fault)',
  13: '#GP (general protection)',
  16: '#MF (x87 error)',
  17: '#AC (alignment check)',
  18: '#MC (machine check)',
  19: '#XM (SIMD error)',
  21: '#CP (control protection)',
};
/** #DB, NMI, #BP and #NM are part of a kernel's ordinary work. */
export const ROUTINE_VECTORS = [1, 2, 3, 7];
const WITH_SELECTOR = [10, 11, 12, 13];
const [EXTERNAL, IN_IDT, IN_LDT] = [1n, 2n, 4n];

export const exceptionName = (vector: number): string => NAMES[vector] ?? `exception ${vector}`;

export const pushesSelector = (vector: number): boolean => WITH_SELECTOR.includes(vector);

/** The error code of #TS, #NP, #SS and #GP. */
export function explainSelectorCode(code: bigint): string {
  if (code === 0n)
    return 'no selector is at fault, so the instruction is privileged, its address is not canonical or beyond a limit, or it gave a control register a value that the CPU refuses';
  const index = code >> 3n;
  const what =
    code & IN_IDT
      ? `gate ${index} of the IDT is missing or unusable`
      : `selector ${hex(code & ~3n)}, entry ${index} of the ${code & IN_LDT ? 'LDT' : 'GDT'}, is missing or unusable`;
  return code & EXTERNAL ? `${what}, while an interrupt was being delivered` : what;
}

/** Why the CPU answers the turning on of paging with a #GP, if it does. */
export function refusalOfPaging({ cr4 = 0n, efer = 0n }: RegisterValues): string | undefined {
  return isSet(efer, EFER.LME) && !isSet(cr4, CR4.PAE)
    ? 'EFER.LME is set without CR4.PAE, and in that state the CPU refuses to turn paging on'
    : undefined;
}
