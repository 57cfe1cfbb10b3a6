import type { Va } from '../../core/address.ts';
import { getField, isSet } from '../../core/field.ts';
import { STATUS } from './registers.ts';

const MODES = ['kernel', 'supervisor', 'user'] as const;
export type Mode = (typeof MODES)[number];

export interface Segment {
  readonly name: string;
  readonly start: Va;
  readonly size: bigint;
  /** The least privileged mode that may use it. */
  readonly mode: Mode;
  /** An unmapped segment is a window on physical memory from 0. */
  readonly mapped: boolean;
}

const HALF_GIB = 0x2000_0000n;
const KUSEG: Segment = { name: 'kuseg', start: 0n, size: 4n * HALF_GIB, mode: 'user', mapped: true };

export const SEGMENTS: readonly Segment[] = [
  KUSEG,
  { name: 'kseg0', start: 0x8000_0000n, size: HALF_GIB, mode: 'kernel', mapped: false },
  { name: 'kseg1', start: 0xa000_0000n, size: HALF_GIB, mode: 'kernel', mapped: false },
  { name: 'kseg2', start: 0xc000_0000n, size: HALF_GIB, mode: 'supervisor', mapped: true },
  { name: 'kseg3', start: 0xe000_0000n, size: HALF_GIB, mode: 'kernel', mapped: true },
];

export function segmentOf(va: Va, status: bigint): Segment {
  const segment = SEGMENTS.findLast(({ start }) => va >= start) ?? KUSEG;
  return segment === KUSEG && isSet(status, STATUS.ERL) ? { ...KUSEG, mapped: false } : segment;
}

export function modeOf(status: bigint): Mode {
  if (isSet(status, STATUS.EXL) || isSet(status, STATUS.ERL)) return 'kernel';
  return MODES[Number(getField(status, STATUS.KSU))] ?? 'user';
}

export function mayUse(mode: Mode, segment: Segment): boolean {
  return MODES.indexOf(mode) <= MODES.indexOf(segment.mode);
}
