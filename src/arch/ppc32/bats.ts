import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { getField, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { allows, EXECUTE, READ, USER, WRITE } from '../../core/rights.ts';
import type { Mapping } from '../../core/translation.ts';
import { BAT_LOWER, BAT_UPPER, BATS } from './registers.ts';

/** A block address translation: one register pair that maps 128 KiB to 256 MiB without the hash table. */
export interface Bat extends Mapping {
  readonly name: string;
  readonly register: string;
  readonly supervisor: boolean;
}

function batsOf(registers: Registers, side: keyof typeof BATS): Bat[] {
  return BATS[side].flatMap((name) => {
    const [upper, lower] = [registers.get(`${name}u`), registers.get(`${name}l`)];
    const [supervisor, user] = [isSet(upper, BAT_UPPER.VS), isSet(upper, BAT_UPPER.VP)];
    const size = (getField(upper, BAT_UPPER.BL) + 1n) << 17n;
    const va = upper & BAT_UPPER.BEPI.mask;
    // Bits of BEPI under the length mask are compared with zeros, so such a BAT never matches.
    if ((!supervisor && !user) || va & (size - 1n)) return [];
    const pp = getField(lower, BAT_LOWER.PP);
    const access = pp === 0n ? 0 : side === 'fetch' ? EXECUTE : pp === 2n ? READ | WRITE : READ;
    const pa = lower & BAT_LOWER.BRPN.mask & ~(size - 1n);
    return { name, register: `${name}u`, va, pa, size, rights: access | (user ? USER : 0), supervisor };
  });
}

export function validBats(registers: Registers, side: keyof typeof BATS, user: boolean): Bat[] {
  return batsOf(registers, side).filter((bat) => (user ? allows(bat.rights, USER) : bat.supervisor));
}

export function batFor(registers: Registers, kind: AccessKind, va: Va, user: boolean): Bat | undefined {
  return validBats(registers, kind === 'fetch' ? 'fetch' : 'data', user).find(
    (bat) => (va & ~(bat.size - 1n)) === bat.va,
  );
}
