import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { offerFirstWalk } from '../../src/session/incident.ts';
import { dataPath } from '../support/files.ts';
import { asking } from '../support/questions.ts';
import { LONG_MODE, stateOf } from '../support/session.ts';

/** A kernel's root, and at 0x80200000 a process's with a user gigapage at 0. */
const SV39 = [
  'machine riscv64',
  'set satp 0x8000000000080100',
  'entry 0x80100000 2 0x80000000 V R W X A D',
  'entry 0x80200000 0 0xc0000000 V R W X U A D',
  'set priv s',
];
const IN_HANDLER = [
  ...SV39,
  'assume nothing',
  'set ip 0x80000100',
  'set mstatus 0x100',
  'set sepc 0x80000040',
];
const ARM_CORE = `load ${dataPath('images/linux-arm64-4k.core.gz')}`;

const answer = async (...lines) => (await asking()).last(...lines);

function temporary(name) {
  const folder = mkdtempSync(join(tmpdir(), 'mmudbg-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

describe('a register', () => {
  test('of a core is given, assumed or unknown, through set, reverse and save', async () => {
    const gets = ['get ttbr0_el1', 'get tcr_el1.t0sz'];
    const asRead = [
      { type: 'register', name: 'ttbr0_el1', value: null },
      { type: 'register', name: 'tcr_el1.t0sz', value: '0x10', assumed: true },
    ];
    const core = await asking(ARM_CORE);
    await core.run('regs');
    expect(core.text).toMatch(/ttbr0_el1 +unknown.*tcr_el1 +\S+ +\(assumed\)/s);
    const [root, size] = await core.run('set ttbr0_el1 0', 'set tcr_el1.t0sz 0x10', ...gets);
    expect([root.value, size.assumed]).toEqual(['0x0', undefined]);
    const saved = temporary('saved.mmu');
    await core.run('reverse-step 2', `save ${saved}`);
    expect(await core.run(...gets)).toEqual(asRead);
    expect(await (await asking(`load ${saved}`)).run(...gets)).toEqual(asRead);
  });

  test('of a script is zero until it is set', async () => {
    expect(await answer('machine riscv64', 'get satp')).toEqual({
      type: 'register',
      name: 'satp',
      value: '0x0',
    });
  });

  test('that is unknown raises a doubt only where the answer depends on it', async () => {
    expect((await answer('machine riscv64', 'assume nothing', 'set priv s', 'ask 0')).doubt.text).toMatch(
      /on satp,/,
    );
    expect((await answer(ARM_CORE, 'ask 0x1000')).doubt.needs).toEqual([
      expect.stringContaining('set ttbr0_el1'),
    ]);
    const hart = await asking(...SV39, 'assume nothing');
    expect((await hart.last('ask 0x80000000')).doubt).toBeUndefined();
    expect((await hart.last('ask 0 kernel root=0x80200000')).doubt.text).toMatch(/on mstatus,/);
    expect((await hart.error('ask $stval')).message).toMatch(/stval is unknown/);
  });

  test('that is assumed is a caveat only where the answer depends on it', async () => {
    const cpu = await asking(
      ...LONG_MODE,
      'entry 0x4000 1 0x5000 P',
      'entry 0x4000 2 0x6000 P NX',
      'assume efer 0xd00',
    );
    expect((await cpu.last('ask 0x1000')).caveats).toEqual([]);
    expect((await cpu.last('ask 0x2000')).caveats).toEqual([expect.stringContaining('efer being 0xd00')]);
  });
});

describe("a guest's report", () => {
  test.each([
    ['0xd', '0x80001000', /would reach 0x80001000.*stale TLB/s],
    ['0x7', '0x80001000', /PMP/],
    ['0x5', '0x1000', /would raise code 0xd/],
  ])('of scause %s at %s contradicts the model', async (cause, va, pattern) => {
    const { doubt, observed } = await answer(...IN_HANDLER, `set scause ${cause}`, `set stval ${va}`, 'ask');
    expect(observed).toBe(cause);
    expect([doubt.text, ...doubt.remarks].join('\n')).toMatch(pattern);
  });

  test("of a user's fault is not judged by tables that lack the user's code", async () => {
    const trap = ['set mstatus 0', 'set sepc 0x40', 'set scause 0xf', 'set stval 0x5000'];
    expect((await answer(...IN_HANDLER, ...trap, 'ask')).doubt.needs[0]).toContain('root=PA');
  });

  test('of a reserved bit with P clear, as QEMU gives it, is no disagreement', async () => {
    const log = temporary('int.log');
    const lines = [
      '     0: v=0e e=0008 i=0 cpl=0 IP=0008:00100185 pc=00100185 SP=0010:0010f000 CR2=00000123',
      'CR0=80000011 CR2=00000123 CR3=00001000 CR4=00000020',
      'EFER=0000000000000500',
      '0000000000001000: 0x8000000000002003',
    ];
    writeFileSync(log, lines.join('\n'));
    const { doubt, code, observed } = await answer(`load ${log}`, 'ask');
    expect([doubt, code, observed]).toEqual([undefined, '0x9', '0x8']);
  });

  test.each([
    [['set scause 0x8000000000000005'], /an interrupt/],
    [['set scause 8'], /a system call/],
    [['set scause 0'], /reset/],
    [['set scause 0xd', 'set priv u'], /has returned/],
  ])('is not made up from %j', async (lines, pattern) => {
    const { story, observed, va } = await answer(...IN_HANDLER, 'set stval 0x1000', ...lines, 'ask');
    expect([observed, va]).toEqual([undefined, '0x80000100']);
    expect(story).toMatch(pattern);
  });

  test("yields to the user's own access, and not to the offered one", async () => {
    const hart = await asking(...IN_HANDLER, 'set scause 0xf', 'set stval 0x1000');
    offerFirstWalk(hart.session);
    const saved = temporary('saved.mmu');
    expect(await hart.last('next', `save ${saved}`, 'ask')).toMatchObject({ va: '0x1000', kind: 'write' });
    expect(await answer(`load ${saved}`, 'ask')).toMatchObject({ va: '0x1000', kind: 'write' });
    expect(await hart.last('read 0x80000000', 'ask')).toMatchObject({ va: '0x80000000', kind: 'read' });
  });
});

describe('the point of view', () => {
  test('of a hart in firmware is the mode that it interrupted, except for its own access', async () => {
    const hart = await asking(...SV39, 'set mstatus.mpp 1', 'set priv m');
    expect(await hart.last('ask 0 read')).toMatchObject({
      code: '0xd',
      story: expect.stringMatching(/M-mode.*S-mode/),
    });
    expect(await hart.last('read 0', 'ask')).toMatchObject({ outcome: 'ok', story: '' });
  });

  test('may be another root, where a user page implies user mode, and nothing changes', async () => {
    const hart = await asking(...SV39, 'read 0x80000000');
    const before = stateOf(hart);
    expect(await hart.run('ask 0x10 write root=0x80200000', 'ask 0x10 kernel root=0x80200000')).toMatchObject(
      [{ outcome: 'ok', isElsewhere: true, story: expect.stringContaining('user page') }, { code: '0xd' }],
    );
    expect(stateOf(hart)).toEqual(before);
  });

  test.each(['x86', 'riscv32', 'aarch64', 'mips32', 'ppc32', 'soft'])(
    'may be user mode on %s',
    async (name) => {
      const asker = await asking(`machine ${name}`);
      const { registers } = await asker.last('ask 0 user');
      await asker.run(Object.entries(registers).map(([register, value]) => `set ${register} ${value}`));
      expect(asker.session.machine.mmu.user).toBe(true);
    },
  );

  test("of `$cr2` is that of the model's own fault", async () => {
    expect(await answer(...LONG_MODE, 'write 0x5000 0', 'ask $cr2')).toMatchObject({
      va: '0x5000',
      kind: 'write',
    });
  });
});
