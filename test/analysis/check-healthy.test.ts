// What working kernels do draws no error, and the mistake next door still does.
import { expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const X86 = [
  'machine x86 ram=128M',
  'set cr4 10',
  'set cr3 1000',
  'set cr0 80010011',
  'entry 1000 512 0 P W PS',
];
const LONG = ['machine x86 ram=128M', 'set cr4 20', 'set efer 500', 'set cr3 1000', 'set cr0 80010011'];
const RISCV = [
  'machine riscv64 ram=128M ram-base=0x80000000',
  'set satp 8000000000080001',
  'set priv s',
  'entry 80001000 2 80000000 V R X A',
  'entry 80001000 0 80002000 V',
  'entry 80002000 0 80200000 V R W U A D',
  'set stvec 80000100',
  'set sp 5000',
];
const ARM = [
  'machine aarch64 ram=128M',
  'set tcr_el1 80190019',
  'set ttbr0_el1 1000',
  'set sctlr_el1.m 1',
  'set el 1',
];
const BOOT_GDT = [...X86, 'set ip 80103000', 'set gdtr 7c60', 'set gdtr.limit 17'];
const READ_ONLY_GDT = [...X86, 'entry 1000 1 400000 P PS', 'set gdtr 400000', 'set gdtr.limit f'];
const VIRTUAL_TABLE = [...X86, 'entry 1000 5 80002000 P W'];

const brief = (findings) => findings.map(({ severity, rule }) => `${severity} ${rule}`);

test.each([
  ['a guess that nothing goes through', [...VIRTUAL_TABLE, 'set ip 80100000'], 'warning virtual-address'],
  ['a guess that the stack goes through', [...VIRTUAL_TABLE, 'set sp 1401000'], 'error virtual-address'],
  ['a boot GDT', [...BOOT_GDT, 'set idtr 0', 'set idtr.limit 3ff'], 'warning essential-unreachable'],
  [
    'a lost GDT, with an IDT',
    [...BOOT_GDT, 'set idtr 80005000', 'set idtr.limit 7ff'],
    'error essential-unreachable',
  ],
  ['a trap entry', [...RISCV, 'set ip 80000100', 'set scause 8'], undefined],
  ['the way back to U-mode', [...RISCV, 'set ip 80009000', 'set scause 8'], undefined],
  [
    'a trap from S-mode with no stack',
    [...RISCV, 'set ip 80000100', 'set mstatus 100'],
    'error essential-unreachable',
  ],
  ['a read-only user self-map', [...X86, 'entry 1000 957 1000 P U'], 'note user-self-map'],
  [
    'user code that is yet to be paged in',
    [...X86, 'set cpl 3', 'set ip 400000'],
    'note essential-unreachable',
  ],
  ['user code in a supervisor page', [...X86, 'set cpl 3', 'set ip 80000000'], 'error essential-unreachable'],
  [
    'a read-only GDT, not accessed',
    [...READ_ONLY_GDT, 'poke64 400008 cf9a000000ffff'],
    'warning read-only-gdt',
  ],
  ['a read-only GDT, accessed', [...READ_ONLY_GDT, 'poke64 400008 cf9b000000ffff'], undefined],
  [
    'a read-only GDT with a free TSS',
    [...READ_ONLY_GDT, 'poke64 400008 890000000067'],
    'warning read-only-gdt',
  ],
  ['a read-only GDT with a busy TSS', [...READ_ONLY_GDT, 'poke64 400008 8b0000000067'], undefined],
  ['kernel code without UXN', [...ARM, 'entry 1000 0 0 BLOCK AF RO'], 'warning user-runs-kernel-code'],
  ['kernel code with UXN', [...ARM, 'entry 1000 0 0 BLOCK AF RO UXN'], undefined],
  ['TG1=0 with no high half', [...ARM, 'set tcr_el1.tg1 0'], undefined],
  ['TG1=0 with one', [...ARM, 'set tcr_el1.tg1 0', 'set ttbr1_el1 2000'], 'warning reserved-granule'],
])('%s', async (_what, setUp, finding) => {
  expect(brief(await (await debugging(setUp)).run('check'))).toEqual(finding ? [finding] : []);
});

test('without NXE, W+X is a note that says to turn it on first', async () => {
  const machine = await debugging(LONG, 'poke64 1000 2003', 'poke64 2000 3003', 'poke64 3000 83');
  expect(await machine.run('check')).toMatchObject([
    { severity: 'note', remedy: expect.stringMatching(/NXE on first/) },
  ]);
});

async function withAssumedTcr(...lines) {
  const machine = await debugging(ARM, 'set tcr_el1 580100010', 'set ip 40000000', ...lines);
  machine.session.machine.registers.markAssumed('tcr_el1');
  return machine;
}

test('under an assumed TCR that does not fit, the one finding names a value that does', async () => {
  const machine = await withAssumedTcr('entry 1000 1 40000000 BLOCK AF RO UXN');
  expect(await machine.run('check')).toMatchObject([
    {
      rule: 'assumed-register',
      severity: 'warning',
      remedy: expect.stringContaining('set tcr_el1 0x580190019'),
    },
  ]);
});

test('if no value fits it asks, and once the register is given it finds errors', async () => {
  const machine = await withAssumedTcr();
  expect(brief(await machine.run('check'))).toEqual(['warning assumed-register']);
  expect(brief(await machine.run('set tcr_el1 580100010', 'check'))).toEqual(['error essential-unreachable']);
});
