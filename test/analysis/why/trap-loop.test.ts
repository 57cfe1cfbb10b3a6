import { expect, test } from 'vitest';
import { scratch } from '../../support/files.ts';
import { debugging } from '../../support/session.ts';

const files = scratch();

/** As `info registers` prints a hart in S-mode whose root is at 0x80100000. */
function paste({ pc, stvec, scause, sepc, stval }) {
  const values = {
    pc,
    mhartid: 0,
    mstatus: 0x100,
    stvec,
    sepc,
    mcause: 0,
    scause,
    stval,
    satp: 0x8000000000080100n,
  };
  const lines = Object.entries(values).map(
    ([name, value]) => ` ${name.padEnd(8)} ${value.toString(16).padStart(16, '0')}`,
  );
  return files.write('paste.txt', `${lines.join('\n')}\n`);
}

test.each([
  ['an unset vector', { pc: 0, stvec: 0, scause: 12, sepc: 0, stval: 0 }],
  ['a vector without code', { pc: 0x80004000, stvec: 0x80004000, scause: 2, sepc: 0x80004000, stval: 0 }],
  [
    'a handler without a stack',
    { pc: 0x80004000, stvec: 0x80004000, scause: 15, sepc: 0x80004004, stval: 8 },
  ],
])('a paste of a loop on %s asks for the first fault', async (_name, registers) => {
  const answer = await (await debugging(`load ${paste(registers)}`)).last('why');
  expect(answer).toMatchObject({ verdict: 'unknown', message: expect.stringContaining('trap loop') });
  expect(answer.needs[0]).toContain('mmudbg run');
});

test('a jump to 0 that a handler has taken is no loop', async () => {
  const file = paste({ pc: 0x80004000, stvec: 0x80004000, scause: 12, sepc: 0, stval: 0 });
  expect((await (await debugging(`load ${file}`)).last('why')).message).not.toContain('trap loop');
});
