// Each kind of mistake, in other forms than those of diagnosis.json, and states that only look like one.
import { describe, expect, test } from 'vitest';
import { debugging } from '../../support/session.ts';

const X32 = 'machine x86 ram=128M; set cr4 10; set cr3 109000; set cr0 80010011';
const HIGH = `${X32}; poke32 109c00 83; set ip c0101000; set sp c0108000`;
const X64 = 'machine x86 ram=128M; set cr4 20; set efer d00; set cr3 1000; set cr0 80010011';
/** The kernel at -2 GiB, through 4 KiB pages: two of code, and four of data. */
const HIGH64 = `${X64}; poke64 1ff8 2003; poke64 2ff0 3003; poke64 3000 4003; fill64 4800 2 100001 1000; fill64 4810 4 8000000000102003 1000; set ip ffffffff80100010; set sp ffffffff80105f00`;
const RV = 'machine riscv64 ram=128M ram-base=80000000; set priv s';
const SV39 = `${RV}; set satp 8000000000080100`;
const RV_TABLES =
  'poke64 80100010 20040401; poke64 80101000 20040801; fill64 80102000 8 2000004b 400; fill64 80102040 0n24 200020c7 400; set ip 80000100';
const ARM = 'machine aarch64 ram=128M ram-base=40000000; set el 1; set sctlr_el1.m 1; set ttbr0_el1 40001000';
const USER32 = `${HIGH}; poke32 109000 200007; poke32 200004 300005 301007; set cpl 3; set ip 1010`;

/** Set-up, question, verdict, what the message says, and where the fix leads, if there is one. */
const KINDS = {
  'the access is the bug': [
    ['a call through null', `${HIGH}; set ip 0`, '0 fetch', 'access', /jump to a null pointer/],
    [
      'null in user mode, where the kernel maps page 0',
      `${X32}; poke32 109000 83; set cpl 3`,
      '8 write',
      'access',
      /null pointer/,
    ],
    ['an error code as a pointer', HIGH, 'fffffff2', 'access', /error code of -14/],
    ['a freed pointer', HIGH, '05050505', 'access', /filler byte 0x05/],
    ['a pointer cut to 32 bits', HIGH64, '80102008', 'access', /cut to 32 bits.*0xffffffff80102008/],
    [
      'a pointer sign-extended',
      `${SV39}; ${RV_TABLES}`,
      'ffffffff80009000',
      'access',
      /sign-extended.*0x80009000/,
    ],
    ['the offset added twice', HIGH, '80102000', 'access', /added twice.*0xc0102000/],
    ['a device at its physical address', HIGH, 'b8000 write', 'access', /VGA text.*0xc00b8000/],
    ['a write to code, where X tells', `${SV39}; ${RV_TABLES}`, '80003000 write', 'access', /write to code/],
    ['a jump into data', HIGH64, 'ffffffff80102040 fetch', 'access', /wild jump into data/],
    ['a return into the stack', HIGH64, 'ffffffff80105f10 fetch', 'access', /onto the stack/],
    ['a jump to nowhere', `${HIGH}; set ip 52a17c3d`, '52a17c3d fetch', 'access', /wild jump/],
    ['user mode reading the kernel', USER32, 'c0100000', 'access', /reached into the kernel/],
    [
      "a user stack's guard with U clear",
      `${USER32}; poke32 20000c 302003 303007; set sp 3fe0`,
      '3fe8 write',
      'access',
      /stack overflow/,
    ],
    [
      'a guard in an identity map',
      `${SV39}; ${RV_TABLES}; poke64 80102078 0; set sp 8000ffe0`,
      '8000ffe8 write',
      'access',
      /stack overflow/,
    ],
    [
      'a large frame over the guard',
      `${SV39}; ${RV_TABLES}; fill64 80102070 2 0; set sp 8000ee00`,
      '8000ee08 write',
      'access',
      /stack overflow/,
    ],
    [
      'copy-on-write on RISC-V',
      `${SV39}; poke64 80100000 20040401; poke64 80101000 20040801; poke64 80102010 20080153; set priv u`,
      '2008 write',
      'access',
      /copy-on-write/,
    ],
    [
      'running off the end of RAM',
      `${X32}; fill32 109c00 32 83 400000; set ip c0101000`,
      'c8000000 write',
      'access',
      /end of RAM/,
    ],
    [
      'a table that the self-map does not have yet',
      `${HIGH}; poke32 109ffc 109003`,
      'ffc01000 write',
      'access',
      /does not exist yet/,
    ],
  ],
  'one slip explains it all': [
    [
      'PAE forgotten',
      'machine x86 ram=128M; set cr3 1000; set cr0 80010011; poke64 1018 2001; poke64 2000 83; set ip c0100000',
      'c0100000 fetch',
      'register',
      /good PAE tables.*CR4.PAE is clear/,
      '0x100000',
    ],
    [
      'PAE set for 32-bit tables',
      'machine x86 ram=128M; set cr4 20; set cr3 1000; set cr0 80010011; poke32 1000 2003; fill32 2000 1024 3 1000; set ip 100020',
      '100020 fetch',
      'register',
      /good 32-bit tables/,
      '0x100020',
    ],
    [
      'LA57 set',
      `${HIGH64}; set cr4.la57 1`,
      'ffffffff80100010 fetch',
      'register',
      /LA57 is set/,
      '0x100010',
    ],
    [
      'paging never turned on',
      `${HIGH}; set cr0.pg 0`,
      'c0101000 fetch',
      'register',
      /CR0.PG is clear/,
      '0x101000',
    ],
    [
      'Sv48 for Sv39 tables',
      `${RV}; ${RV_TABLES}; set satp 9000000000080100`,
      '80000100 fetch',
      'register',
      /good Sv39 tables/,
      '0x80000100',
    ],
    [
      'satp without a mode',
      `${RV}; ${RV_TABLES}; poke64 801007f8 200000c7; set satp 80100`,
      '3fc0010000 write',
      'register',
      /MODE is Bare/,
      '0x80010000',
    ],
    [
      'satp shifted as an entry is',
      `${RV}; ${RV_TABLES}; set satp 8000000020040000`,
      '80000100 fetch',
      'register',
      /10 bits too far to the left/,
      '0x80000100',
    ],
    [
      'a virtual root',
      `${HIGH}; set cr3 c0109000`,
      'c0101000 fetch',
      'register',
      /virtual address.*0x109000/,
      '0x101000',
    ],
    [
      'a frame number in CR3',
      `${HIGH}; set cr3 109`,
      'c0101000 fetch',
      'register',
      /12 bits too far to the right/,
      '0x101000',
    ],
    [
      'the address of the pointer in CR3',
      `${HIGH}; poke32 120040 109000; set cr3 120040`,
      'c0101000 fetch',
      'register',
      /address of a pointer/,
      '0x101000',
    ],
    [
      "TG1 in TG0's encoding",
      `${ARM}; set tcr_el1 40190099; set ttbr1_el1 40004000; poke64 40004008 40000701; set ip ffffff8040000100`,
      'ffffff8040000100 fetch',
      'register',
      /4 KiB granule, but TG1 selects 16/,
      '0x40000100',
    ],
    [
      'NXE on one CPU alone',
      `${HIGH64.replace('128M', '128M cpus=2')}; cpu 1; set cr4 20; set efer 500; set cr3 1000; set cr0 80010011`,
      'ffffffff80102000',
      'register',
      /CPU 0 has EFER.NXE right/,
      '0x102000',
    ],
    [
      'a physical IDTR',
      `${HIGH}; set idtr 107000; set idtr.limit 7ff`,
      '107070',
      'register',
      /IDTR holds a physical address.*0xc0107000.*set idtr 0xc0107000/,
    ],
    [
      'a GDTR cut short',
      `${HIGH64}; set gdtr 80102000; set gdtr.limit 17`,
      '80102008',
      'register',
      /cut to 32 bits.*set gdtr 0xffffffff80102000/,
    ],
    [
      'V forgotten throughout',
      `${SV39}; ${RV_TABLES}; fill64 80102000 8 2000004a 400`,
      '80000100 fetch',
      'tables',
      /lacks V, and so do 7 more/,
      '0x80000100',
    ],
    [
      'R, W and X forgotten on a gigapage',
      `${SV39}; poke64 80100010 20000001; set ip 80000100`,
      '80000100 fetch',
      'tables',
      /meant as a 1 GiB page/,
      '0x80000100',
    ],
    [
      'rights on a pointer',
      `${SV39}; ${RV_TABLES}; poke64 80100010 2004040f`,
      '80000100 fetch',
      'tables',
      /points at a level-1 table/,
      '0x80000100',
    ],
    [
      'PS on a pointer',
      `${HIGH64}; poke64 3000 4083`,
      'ffffffff80100010 fetch',
      'tables',
      /points at a page table.*PS/,
      '0x100010',
    ],
    [
      'the kernel one slot off',
      `${X32}; poke32 109c04 83; set ip c0101000`,
      'c0101000 fetch',
      'tables',
      /PD\[769\] holds what belongs in PD\[768\]/,
      '0x101000',
    ],
    [
      'the PML4 one slot off',
      `${HIGH64}; poke64 1ff0 2003 0`,
      'ffffffff80100010 fetch',
      'tables',
      /off by one/,
      '0x100010',
    ],
  ],
  'an entry is missing': [
    [
      'the local APIC',
      `${X32}; poke32 109000 83; set ip 101000`,
      'fee00020',
      'tables',
      /local APIC/,
      '0xfee00020',
    ],
    [
      'the last page of an identity map',
      `${SV39}; ${RV_TABLES}`,
      '80020010 write',
      'tables',
      /identity map ends at 0x80020000/,
      '0x80020010',
    ],
    [
      'the identity map, where a table can be shared',
      `${HIGH.replace('c00 83', 'c00 2003')}; fill32 2000 1024 3 1000; set ip 101000`,
      '101000 fetch',
      'tables',
      /poke32 0x109000 0x2003\. Or/,
      '0x101000',
    ],
    ['a heap, whose frame nothing implies', HIGH, 'd0000000 write', 'tables', /nothing says which frame/],
    ["a user's page beside others", USER32, '3000 write', 'tables', /nothing says which frame.*on demand/],
    [
      'a directory that has been wiped',
      `${X32}; set ip 101000`,
      '345000',
      'tables',
      /nothing at all is mapped/,
    ],
    [
      'a table that has been freed',
      `${HIGH}; poke32 109004 213003; fill8 213000 4096 1`,
      '445000 write',
      'tables',
      /holds other data/,
    ],
  ],
  'it only looks like a slip': [
    [
      'W in a PAE PDPTE',
      'machine x86 ram=128M; set cr4 20; set cr3 1000; set cr0 80010011; poke64 1000 2003; poke64 2000 83; set ip 100000',
      '100000 fetch',
      'tables',
      /PDPTE takes no rights/,
      '0x100000',
    ],
    [
      'code past the end of a PAE map',
      'machine x86 ram=128M; set cr4 20; set cr3 1000; set cr0 80010011; poke64 1000 2001; poke64 2000 83; set ip 200010',
      '200010 fetch',
      'tables',
      /identity map ends/,
      '0x200010',
    ],
    [
      'code past the end of a boot page',
      `${HIGH}; set ip c0400010`,
      'c0400010 fetch',
      'tables',
      /ends at 0xc0400000/,
      '0x400010',
    ],
    [
      "a user's code without U",
      `${HIGH}; poke32 109000 200007; poke32 200004 300001; set cpl 3; set ip 1000`,
      '1000 fetch',
      'tables',
      /U clear.*less likely/,
      '0x300000',
    ],
    [
      'data that was mapped read-only',
      `${HIGH64}; poke64 4818 8000000000103001`,
      'ffffffff80103000 write',
      'tables',
      /W clear/,
      '0x103000',
    ],
    [
      'code without X',
      `${SV39}; ${RV_TABLES}; fill64 80102000 8 20000043 400`,
      '80000100 fetch',
      'tables',
      /X clear/,
      '0x80000100',
    ],
    [
      'an address that paging will move',
      `${HIGH}; set cr0.pg 0`,
      '101000',
      'fine',
      /paging is off.*would not map it/,
    ],
  ],
};

describe.each(Object.entries(KINDS))('%s', (_kind, cases) => {
  test.each(cases)('%s', async (_name, setUp, question, verdict, says, reaches = undefined) => {
    const machine = await debugging(setUp.split('; '));
    const explanation = await machine.last(`why ${question}`);
    expect(explanation).toMatchObject({ verdict, message: expect.stringMatching(says) });
    if (reaches)
      expect(await machine.last(explanation.fix, `walk ${question}`, 'next')).toMatchObject({ pa: reaches });
    else if (verdict !== 'register') expect(explanation.fix).toEqual([]);
  });
});

test('past the limit on tables, the one walk is still explained', async () => {
  const tables = ['poke64 1000 2003 3003', 'fill64 2000 513 10003 1000', 'fill64 10000 262656 1000003 1000'];
  const machine = await debugging(X64.replace('128M', '4G').split('; '), tables);
  expect((await machine.error('map')).message).toContain('more than 262,144 tables');
  expect(await machine.last('why 0x5000')).toMatchObject({ outcome: 'fault', blame: ['0x1000028'] });
});

const machineOf = (setUp) => debugging(setUp.split('; '));

test('a kernel entry one slot too high is no slip of the pointer', async () => {
  const machine = await machineOf(
    `${X64}; poke64 1000 2003; poke64 2000 83; poke64 1ff8 5003; poke64 5ff8 83; set ip 100100`,
  );
  expect(await machine.last('why ffffffff80100000 fetch')).toMatchObject({
    verdict: 'tables',
    blame: ['0x5ff0', '0x5ff8'],
  });
});

test('PAE tables of large pages, read without PAE, blame the register alone', async () => {
  const machine = await machineOf(
    'machine x86 ram=128M; poke64 1000 2001; fill64 2000 8 83 200000; set cr3 1000; set cr0 80010011; set ip 100100',
  );
  expect(await machine.last('why 100100 fetch')).toMatchObject({
    verdict: 'register',
    fix: ['set cr4.pae 1'],
  });
  expect(await machine.run('check')).toMatchObject([{ blame: ['cr4.pae'] }]);
});

test('a right that a whole table lacks is said to be missing throughout', async () => {
  const machine = await machineOf(`${X32}; poke32 109000 2003; fill32 2000 1024 1 1000; set sp 108000`);
  expect((await machine.last('why 107ffc write')).message).toContain('All 1024 pages');
});
