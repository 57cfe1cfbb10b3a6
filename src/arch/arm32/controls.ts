import { bits } from '../../core/bits.ts';
import { type Field, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { SCTLR, TTBCR } from './registers.ts';

/** What the registers ask of both roots, as far as the CPU can do it. */
export interface Controls {
  readonly ttbcr: bigint;
  readonly dacr: bigint;
  readonly isOn: boolean;
  /** `subpages` is ARMv5's, which an ARM11 reads until SCTLR.XP is set. */
  readonly format: 'short' | 'long' | 'subpages';
  readonly hasAccessFlag: boolean;
  readonly hasPxn: boolean;
  readonly checksAlignment: boolean;
  readonly writeNeverExecute: boolean;
  readonly userWriteNeverExecute: boolean;
  readonly remapsTypes: boolean;
  /** MAIR1 and MAIR0 as one, which are NMRR and PRRR too. */
  readonly types: bigint | undefined;
}

/** By its part number, an ARM9, ARM10 or ARM11 of Arm's own. */
export function isBeforeV7(registers: Registers): boolean {
  const midr = registers.get('midr');
  return bits(midr, 31, 24) === 0x41n && [9n, 10n, 11n].includes(bits(midr, 15, 12));
}

export function controlsOf(registers: Registers): Controls {
  const [ttbcr, sctlr] = [registers.get('ttbcr'), registers.get('sctlr')];
  const [features, mair0] = [registers.known('id_mmfr0'), registers.known('mair0')];
  const isOld = isBeforeV7(registers);
  const asks = (field: Field) => isSet(sctlr, field);
  const format = isSet(ttbcr, TTBCR.EAE) ? 'long' : isOld && !asks(SCTLR.XP) ? 'subpages' : 'short';
  return {
    ttbcr,
    dacr: registers.get('dacr'),
    isOn: asks(SCTLR.M),
    format,
    hasAccessFlag: format === 'long' || (format === 'short' && asks(SCTLR.AFE)),
    hasPxn: !isOld && (features === undefined || bits(features, 3, 0) >= 4n),
    checksAlignment: asks(SCTLR.A),
    writeNeverExecute: !isOld && asks(SCTLR.WXN),
    userWriteNeverExecute: !isOld && asks(SCTLR.UWXN),
    remapsTypes: asks(SCTLR.TRE),
    types: mair0 === undefined ? undefined : (registers.get('mair1') << 32n) | mair0,
  };
}

export function accessTo(domain: number, { dacr }: Controls): number {
  return Number(dacr >> BigInt(2 * domain)) & 3;
}
