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

test.each([
  ['a frame of its own, without U', 0x1000n, []],
  ['no frame', 0x40001000n, ['satp']],
  ["the kernel's identity map", 0x80001000n, ['satp']],
])('a user fetch that is seen late, with %s', async (_name, va, lostRoots) => {
  const { session } = await debugging([
    'machine riscv64 ram=128M ram-base=80000000',
    'set satp 8000000000080400',
    'poke64 80400000 200000cf 0 200000cf',
    'set priv s',
    'set mstatus.spp 0',
    'set scause c',
    `set stval ${va.toString(16)}`,
    `set sepc ${va.toString(16)}`,
  ]);
  const access = { kind: 'fetch', va };
  const logged = {
    event: 'fault',
    name: 'page fault',
    meaning: '',
    code: 12n,
    ip: va,
    access,
    registers: {},
  };
  expect(captureFault({ machine: session.machine }, guestOf(64), logged, 0, false)).toMatchObject({
    mode: 'user',
    lostRoots,
  });
});
