import { expect, test } from 'vitest';
import { guestOf } from '../../src/arch/riscv/guest.ts';
import { captureFault } from '../../src/guest/faults/capture.ts';
import { debugging } from '../support/session.ts';

test('a fault that is seen late, from firmware, keeps the mode that firmware interrupted', async () => {
  const { session } = await debugging([
    'machine riscv64 ram=128M ram-base=80000000',
    'set satp 8000000000080400',
    'set priv m',
    'set mstatus.mpp 1',
    'set mcause 1',
    'set mtval 80200800',
    'set mepc 80200800',
  ]);
  const access = { kind: 'fetch', va: 0x80201000n };
  const logged = {
    event: 'fault',
    name: 'access fault',
    meaning: '',
    code: 1n,
    ip: access.va,
    access,
    registers: {},
  };
  const { incident } = captureFault({ machine: session.machine }, guestOf(64), logged, 0, false);
  expect(incident.registers).toEqual({ priv: 1n, ip: access.va });
});
