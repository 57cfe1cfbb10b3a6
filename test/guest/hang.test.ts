// The code is as llvm-mc encodes it, and the masks are those of the manuals.
import { expect, test } from 'vitest';
import { debugging, hex } from '../support/session.ts';

const MACHINES = {
  x86: { masked: { eflags: 0x2n }, open: { eflags: 0x202n } },
  riscv64: { masked: { priv: 1n, mstatus: 0x8n }, open: { priv: 1n, mstatus: 0x2n } },
  aarch64: { masked: { cpsr: 0x3c5n }, open: { cpsr: 0x345n } },
  arm32: { masked: { cpsr: 0x197n }, open: { cpsr: 0x117n } },
};

async function isHung(name, code, cpu) {
  const bytes = [...Buffer.from(code.replaceAll(' ', ''), 'hex')];
  const pokes = bytes.map((byte, index) => `poke8 ${hex(0x1000 + index)} ${hex(byte)}`);
  const { machine } = (await debugging(`machine ${name}`, pokes, 'set ip 0x1000')).session;
  return machine.architecture.guest.isHung(machine, { cpus: [cpu], monitor: new Map() });
}

test.each([
  ['x86', 'jmp .', 'ebfe'],
  ['x86', '1: cli; hlt; jmp 1b', 'fa f4 e9f9ffffff'],
  ['x86', '1: pause; jmp 1b', 'f390 ebfc'],
  ['riscv64', 'c.j .', '01a0'],
  ['riscv64', '1: wfi; j 1b', '73005010 6ff0dfff'],
  ['riscv64', 'c.j 1f; 1: wfi; c.j 1b', '09a0 73005010 f5bf'],
  ['aarch64', '1: wfi; b 1b', '7f2003d5 ffffff17'],
  ['arm32', '1: wfe; b 1b', '02f020e3 fdffffea'],
])('on %s, `%s` hangs unless an interrupt can come', async (name, _, code) => {
  const { masked, open } = MACHINES[name];
  expect([await isHung(name, code, masked), await isHung(name, code, open)]).toEqual([true, false]);
});

test.each([
  ['x86', '1: in %dx, %al; jmp 1b', 'ec ebfd'],
  ['x86', 'jz .', '74fe'],
  ['riscv64', 'wfi; ret', '73005010 8280'],
  ['riscv64', 'beqz a0, .', '63000500'],
  ['aarch64', '1: wfe; cbz x0, 1b', '5f2003d5 e0ffffb4'],
  ['arm32', 'bne .', 'feffff1a'],
])('on %s, `%s` may be waiting for something', async (name, _, code) => {
  expect(await isHung(name, code, MACHINES[name].masked)).toBe(false);
});

test('Thumb code is read as that', async () => {
  expect(await isHung('arm32', '30bf fde7', { cpsr: 0x1b7n })).toBe(true);
});
