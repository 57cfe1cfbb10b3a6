// Armv7-A ARM, B1.8, "Exception handling".
import type { Va } from '../../core/address.ts';
import { getField, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { CPSR, MODES, SCTLR } from './registers.ts';

export interface Exception {
  readonly offset: bigint;
  readonly mode: number;
  /** How far past the instruction it leaves LR. */
  readonly ahead: bigint;
}

export const UNDEFINED: Exception = { offset: 0x4n, mode: MODES.und, ahead: 4n };
export const PREFETCH_ABORT: Exception = { offset: 0xcn, mode: MODES.abt, ahead: 4n };
export const DATA_ABORT: Exception = { offset: 0x10n, mode: MODES.abt, ahead: 8n };
export const EXCEPTIONS = [DATA_ABORT, PREFETCH_ABORT, UNDEFINED];

export const HIGH_VECTORS = 0xffff_0000n;

export const modeIn = (psr: bigint) => Number(getField(psr, CPSR.M));
export const levelIn = (psr: bigint) => (modeIn(psr) === MODES.usr ? 0n : 1n);

export function vectorBase(registers: Registers): Va {
  return isSet(registers.get('sctlr'), SCTLR.V) ? HIGH_VECTORS : registers.get('vbar') & ~0x1fn;
}

/** The exception at whose vector the CPU is. Where the source lacks VBAR, the vectors may be anywhere. */
export function entering(registers: Registers): Exception | undefined {
  const ip = registers.get('ip');
  const isAnywhere = registers.known('vbar') === undefined;
  const offset = isAnywhere ? ip & 0x1fn : ip - vectorBase(registers);
  return EXCEPTIONS.find((each) => each.offset === offset && each.mode === modeIn(registers.get('cpsr')));
}

/** The instruction that raised an exception, for as long as LR is untouched. Only Thumb code leaves LR between words. */
export function raiserOf(exception: Exception, registers: Registers): Va | undefined {
  const lr = registers.known('lr');
  if (lr === undefined) return undefined;
  return BigInt.asUintN(32, lr - (exception === UNDEFINED && lr & 2n ? 2n : exception.ahead));
}
