import { bits, mask, withBits } from './bits.ts';
import { hex } from './format.ts';

/** Named bits of a register or a table entry. */
export interface Field {
  readonly name: string;
  readonly high: number;
  readonly low: number;
  readonly mask: bigint;
  /** For a flag, what it means when set. For a wider field, what it holds. */
  readonly meaning: string;
  /** For a flag, what it means when clear, if that is worth saying. */
  readonly whenClear?: string;
  /** For a wider field, what its values mean. */
  readonly values?: Readonly<Record<number, string>>;
  /** It is part of an address, which the digits show better than a name would. */
  readonly isAddress?: boolean;
}

export function flag(name: string, position: number, meaning: string, whenClear?: string): Field {
  return { name, high: position, low: position, mask: mask(position, position), meaning, whenClear };
}

export function field(
  name: string,
  high: number,
  low: number,
  meaning: string,
  values?: Field['values'],
): Field {
  return { name, high, low, mask: mask(high, low), meaning, values };
}

export function addressField(name: string, high: number, low: number, meaning: string): Field {
  return { ...field(name, high, low, meaning), isAddress: true };
}

export function isFlag(field: Field): boolean {
  return field.high === field.low;
}

export function isSet(value: bigint, field: Field): boolean {
  return (value & field.mask) !== 0n;
}

export function maskOf(fields: readonly Field[]): bigint {
  return fields.reduce((all, field) => all | field.mask, 0n);
}

export function getField(value: bigint, field: Field): bigint {
  return bits(value, field.high, field.low);
}

export function setField(value: bigint, field: Field, content: bigint): bigint {
  return withBits(value, field.high, field.low, content);
}

export function findField(fields: readonly Field[], name: string): Field | undefined {
  return fields.find((field) => field.name.toLowerCase() === name.toLowerCase());
}

/** What a field says about `value`, in words; nothing for a flag that is clear and silent. */
export function meaningOf(value: bigint, field: Field): string | undefined {
  const content = getField(value, field);
  if (isFlag(field)) return content ? field.meaning : field.whenClear;
  return field.values?.[Number(content)] ?? (content ? `${field.meaning} ${hex(content)}` : undefined);
}

export function meaningsOf(value: bigint, fields: readonly Field[]): string[] {
  return fields.flatMap((field) => meaningOf(value, field) ?? []);
}

/** `P W A`, `PP=2`: the fields that are not zero, by name. */
export function namesOf(value: bigint, fields: readonly Field[]): string[] {
  return fields
    .filter((field) => isSet(value, field) && !field.isAddress)
    .map((field) => {
      const content = getField(value, field);
      return isFlag(field) ? field.name : `${field.name}=${content < 64n ? content : hex(content)}`;
    });
}
