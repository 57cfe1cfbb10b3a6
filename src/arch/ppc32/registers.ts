// Bits are numbered from the least significant here, as elsewhere; PowerPC's manuals count from the other end.
import { addressField, field, flag, isSet } from '../../core/field.ts';
import { type RegisterSpec, type Registers, register } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const MSR = {
  PR: flag('PR', 14, 'user mode', 'supervisor mode'),
  IR: flag('IR', 5, 'fetches are translated'),
  DR: flag('DR', 4, 'loads and stores are translated'),
};

export const SDR1 = {
  HTABORG: addressField('HTABORG', 31, 16, 'upper half of the address of the hash table'),
  HTABMASK: field('HTABMASK', 8, 0, 'hash bits in use beyond the first ten'),
};

export const SR = {
  T: flag('T', 31, 'a direct-store segment'),
  KS: flag('Ks', 30, 'the supervisor has key 1'),
  KP: flag('Kp', 29, 'user mode has key 1'),
  N: flag('N', 28, 'no-execute'),
  VSID: field('VSID', 23, 0, 'virtual segment'),
};

export const BAT_UPPER = {
  BEPI: addressField('BEPI', 31, 17, 'block'),
  BL: field('BL', 12, 2, 'length mask'),
  VS: flag('Vs', 1, 'valid for the supervisor'),
  VP: flag('Vp', 0, 'valid in user mode'),
};

export const BAT_LOWER = {
  BRPN: addressField('BRPN', 31, 17, 'physical block'),
  WIMG: field('WIMG', 6, 3, 'cache mode'),
  PP: field('PP', 1, 0, 'protection', { 0: 'no access', 1: 'read-only', 2: 'writable', 3: 'read-only' }),
};

export const SEGMENT_REGISTERS = Array.from({ length: 16 }, (_, number) => `sr${number}`);
export const BATS = { fetch: [0, 1, 2, 3].map((n) => `ibat${n}`), data: [0, 1, 2, 3].map((n) => `dbat${n}`) };

export const REGISTERS: readonly RegisterSpec[] = [
  register('sdr1', 32, 'address and size of the hash table', SDR1),
  register('msr', 32, 'privilege, and whether to translate', MSR),
  ...SEGMENT_REGISTERS.map((name) => register(name, 32, 'segment register', SR)),
  ...[...BATS.fetch, ...BATS.data].flatMap((name) => [
    register(`${name}u`, 32, 'block address translation: the virtual side', BAT_UPPER),
    register(`${name}l`, 32, 'block address translation: the physical side', BAT_LOWER),
  ]),
  register('dar', 32, 'address of the last DSI'),
  register('dsisr', 32, 'cause of the last DSI'),
  register('srr0', 32, 'address of the last ISI'),
  register('srr1', 32, 'cause of the last ISI, and MSR'),
  ...pointerRegisters(32, ['pc', 'nip']),
];

export function isUserMode(registers: Registers): boolean {
  return isSet(registers.get('msr'), MSR.PR);
}

/** Neither fetches nor data are translated. */
export function isRealMode(registers: Registers): boolean {
  const msr = registers.get('msr');
  return !isSet(msr, MSR.IR) && !isSet(msr, MSR.DR);
}
