import type { Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { getField } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { SEGMENT_REGISTERS, SR } from './registers.ts';

export const WITHIN_SEGMENT = mask(27);

export interface Segment {
  readonly name: string;
  readonly start: Va;
  readonly value: bigint;
  readonly vsid: number;
}

/** The protection key of an access, and the field of the segment register that supplied it. */
export interface Key {
  readonly value: number;
  readonly field: string;
}

export function segmentOf(registers: Registers, va: Va): Segment {
  const name = `sr${va >> 28n}`;
  const value = registers.get(name);
  return { name, start: va & ~WITHIN_SEGMENT, value, vsid: Number(getField(value, SR.VSID)) };
}

export function allSegments(registers: Registers): Segment[] {
  return SEGMENT_REGISTERS.map((_, number) => segmentOf(registers, BigInt(number) << 28n));
}

export function keyOf({ name, value }: Segment, user: boolean): Key {
  const field = user ? SR.KP : SR.KS;
  return { value: Number(getField(value, field)), field: `${name}.${field.name.toLowerCase()}` };
}
