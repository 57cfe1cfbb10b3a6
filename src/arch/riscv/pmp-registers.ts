// A PMP entry is one byte of a pmpcfg register, and a pmpaddr register that holds bits 55:2 of an address.
//
//  7  6:5  4:3  2  1  0
//  L  0    A    X  W  R

import { type Field, field } from '../../core/field.ts';
import type { RegisterSpec } from '../../core/registers.ts';
import { EXECUTE, READ, type Rights, rightsText, WRITE } from '../../core/rights.ts';

export const PMP_ENTRIES = 16;

/** The values of A. */
const MATCHES = ['OFF', 'TOR', 'NA4', 'NAPOT'] as const;

export interface PmpConfig {
  readonly match: (typeof MATCHES)[number];
  readonly rights: Rights;
  readonly isLocked: boolean;
}

export const CONFIG_BITS = { read: 1, write: 2, fetch: 4 };
/** NAPOT, with R, W and X. */
export const OPEN_CONFIG = 0x1f;

export function configOf(byte: number): PmpConfig {
  const { read, write, fetch } = CONFIG_BITS;
  return {
    match: MATCHES[(byte >> 3) & 3] ?? 'OFF',
    rights: (byte & read ? READ : 0) | (byte & write ? WRITE : 0) | (byte & fetch ? EXECUTE : 0),
    isLocked: byte >= 0x80,
  };
}

export const isWriteOnly = (rights: Rights) => (rights & (READ | WRITE)) === WRITE;

/** `rw-`. */
export const pmpRightsText = (rights: Rights) => rightsText(rights).slice(0, 3);

const CONFIG_MEANINGS = Array.from({ length: 256 }, (_, byte) => {
  const { match, rights, isLocked } = configOf(byte);
  const flaw = match !== 'OFF' && isWriteOnly(rights) ? '; W without R is reserved, except under Smepmp' : '';
  return `${match === 'OFF' ? 'off' : `${match} ${pmpRightsText(rights)}`}${isLocked ? ', locked' : ''}${flaw}`;
});

/** Where one entry is kept. */
export interface PmpSlot {
  readonly index: number;
  readonly configRegister: string;
  readonly configField: Field;
  readonly addressRegister: string;
}

/** RV64 has only the even pmpcfg registers, with eight entries in each. */
function slotsOf(xlen: number): PmpSlot[] {
  return Array.from({ length: PMP_ENTRIES }, (_, index) => {
    const byte = index % (xlen / 8);
    return {
      index,
      configRegister: `pmpcfg${(index - byte) / 4}`,
      configField: field(`pmp${index}cfg`, 8 * byte + 7, 8 * byte, `entry ${index}`, CONFIG_MEANINGS),
      addressRegister: `pmpaddr${index}`,
    };
  });
}

export const PMP_SLOTS = { 32: slotsOf(32), 64: slotsOf(64) };

export function pmpRegisters(width: keyof typeof PMP_SLOTS): RegisterSpec[] {
  const slots = PMP_SLOTS[width];
  const configs = [...new Set(slots.map(({ configRegister }) => configRegister))].map((name) => {
    const own = slots.filter(({ configRegister }) => configRegister === name);
    const summary = `matching, rights and lock of PMP entries ${own[0]?.index} to ${own.at(-1)?.index}`;
    return { name, summary, fields: own.map(({ configField }) => configField) };
  });
  const addresses = slots.map(({ index, addressRegister }) => ({
    name: addressRegister,
    summary: `address ÷ 4 of PMP entry ${index}`,
  }));
  return [...configs, ...addresses].map((spec) => ({ ...spec, width, isOptional: true }));
}
