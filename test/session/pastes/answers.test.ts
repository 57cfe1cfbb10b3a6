import { describe, expect, test } from 'vitest';
import { mmudbg, scratch } from '../../support/files.ts';
import { pasted, pasting } from '../../support/pastes.ts';
import { debugging } from '../../support/session.ts';

const files = scratch();
const whyOf = async (...texts) => (await pasting(...texts)).last('why');
const needsOf = async (...texts) => (await whyOf(...texts)).needs.join('\n');

const REGISTERS = 'CR0=80010011 CR2=040123a8 CR3=00031000 CR4=00000000\nEFER=0000000000000000';
const READ_ONLY = { verdict: 'tables', kind: 'write', blame: ['0x33048'], fix: ['poke32 0x33048 0x52003'] };

describe('with a fact missing', () => {
  test('each answer leads to the next question, and the last to the entry', async () => {
    const texts = [pasted('qemu-int-x86-lines')];
    expect(await whyOf(...texts)).toMatchObject({
      verdict: 'unknown',
      message: expect.stringMatching(/present, and read-only/),
    });
    expect(await needsOf(...texts)).toMatch(/cr0 and cr3: give `info registers`/);
    texts.push(REGISTERS);
    expect(await needsOf(...texts)).toMatch('`xp /1wx 0x31040`');
    texts.push('0000000000031040: 0x00033023');
    expect(await needsOf(...texts)).toMatch('`xp /1wx 0x33048`');
    expect(await whyOf(...texts, '0000000000033048: 0x00052001')).toMatchObject({
      ...READ_ONLY,
      observed: '0x3',
    });
  });

  test.each([
    ['bochs-panic', "`xp /1wx 0x31040` in Bochs's debugger"],
    ['virtualbox-guru', '`dd %%115000 L1`'],
    ['qemu-int-arm', 'TTBR0_EL1'],
    ['xv6-usertrap', 'satp'],
    ['own-handler', '`xp /1wx 0x10dc04`'],
  ])('%s asks in its own tool', async (name, command) => {
    expect(await needsOf(pasted(name))).toMatch(command);
  });

  test('a bare row counts if it is the one that was asked for, and a guessed kind of access is guessed again', async () => {
    const row = (pa, value) => `0x00000000000${pa} <bogus+       0>:\t${value}`;
    const machine = await pasting(
      pasted('bochs-panic'),
      row('31040', '0x00033003'),
      row('40000', '0x11111111'),
      row('33048', '0x00052001'),
    );
    expect(await machine.last('why')).toMatchObject(READ_ONLY);
    expect(await machine.value('peek32 0x40000')).toBe(null);
  });

  test('a later dump does not replace the registers of the fault', async () => {
    const machine = await pasting(pasted('qemu-int-x86-lines'), REGISTERS.replace('040123a8', '00000040'));
    expect([await machine.value('get cr2'), await machine.value('get cr3')]).toEqual([
      '0x40123a8',
      '0x31000',
    ]);
  });

  test('another fault starts afresh', async () => {
    const machine = await pasting(pasted('linux-oops-x86-64'), pasted('own-handler'));
    expect([await machine.value('get cr4'), await machine.value('peek64 0x7b5eff8')]).toEqual([null, null]);
  });

  test('an access is not taken to be untranslated', async () => {
    expect((await (await pasting(pasted('qemu-int-riscv'))).error('read 0x1000')).message).toMatch(
      /root is unknown/,
    );
  });

  test('nothing follows from the entries that are not known', async () => {
    expect((await whyOf(pasted('linux-oops-riscv'))).message).not.toMatch(/nothing at all/);
  });

  test('an oops that is cut before CR3 still tells the rights, and its entries are placed when CR3 comes', async () => {
    const head = pasted('linux-oops-x86-64').split(/(?=\[.*CS: {2})/)[0];
    expect((await whyOf(head)).message).toMatch(/0xffffffffc0a41000\.\.0xffffffffc0a42000 is read-only/);
    expect(await whyOf(head, 'CR3: 0000000007b5e000')).toMatchObject({ blame: ['0x5c91208'] });
  });
});

describe('a list of ranges', () => {
  test('answers map, and is no memory', async () => {
    const machine = await pasting(pasted('qemu-info-tlb'));
    expect(await machine.run('map')).toMatchObject([
      { type: 'range', va: '0x7000', pa: '0x7000', rights: 'rwx-', listed: true },
      { type: 'range', va: '0x4012000', pa: '0x52000', rights: 'r-x-' },
    ]);
    expect(machine.session.machine.memory.backing.ranges).toEqual([]);
  });

  test('answers why, and blames no entry', async () => {
    const machine = await pasting(pasted('qemu-riscv-info-mem'));
    expect(await machine.run('why 0x40001230 write', 'why 0x40001230 read', 'why 0x1000000')).toMatchObject([
      { verdict: 'tables', outcome: 'fault', blame: [], fix: [] },
      { verdict: 'fine', message: expect.stringContaining('0x80001230') },
      { outcome: 'fault', message: expect.stringContaining('if the list is whole') },
    ]);
  });

  test('without rights decides nothing, and is saved', async () => {
    await (await pasting(pasted('bochs-info-tab'))).run(`save ${files.path('list.mmu')}`);
    const machine = await debugging(`load ${files.path('list.mmu')}`);
    expect(await machine.run('map 0x4000000..0x5000000', 'why 0x40123a8 write')).toMatchObject([
      { pa: '0x52000', rights: 'r???' },
      { verdict: 'unknown', message: expect.stringContaining('0x523a8') },
    ]);
  });
});

describe('memory', () => {
  test.each([
    ["gdb's x", '(gdb) x/2wx 0x31040\n0x31040:\t0x00033023\t0x00000000', null],
    ["gdb's x without its command", '0x00031040:\t0x00033023\t0x00000000', null],
    [
      "Bochs's x",
      '<bochs:2> x /1wx 0x31040\n[bochs]:\n0x0000000000031040 <bogus+       0>:\t0x00033023',
      null,
    ],
    ['a dump of memsave', 'memsave 0x31040 16 f\n00000000  23 30 03 00  |#0..|', null],
    ['a dump of pmemsave', 'pmemsave 0x31040 16 f\n00000000  23 30 03 00  |#0..|', '0x33023'],
    ['xxd -e', '00031040: 00033023 00000000 00000000 00000000  #0..............', '0x33023'],
    ['xxd -g4', '00031040: 23300300 00000000 00000000 00000000  #0..............', '0x33023'],
    ['plain hexdump', '0031040 3023 0003 0000 0000 0000 0000 0000 0000', '0x33023'],
    ['a wrapped row', '0000000000031038: 0x00000000 0x00000000\n0x00033023 0x00000000', '0x33023'],
    ['a row that is cut short', '000000000003103c: 0x00000000 0x0003', null],
    ["WinDbg's !dq", 'kd> !dq 31040 L1\n#   31040 00000000`00033023', '0x33023'],
    ["VirtualBox's dd", 'VBoxDbg> dd %%31040 L1\n%%0000000000031040: 00033023', '0x33023'],
  ])('of %s is physical only if it is', async (_what, text, value) => {
    expect(await (await pasting(`${REGISTERS}\n${text}\n`)).value('peek32 0x31040')).toBe(value);
  });

  test('after the end of a vmprint that is cut short is unknown', async () => {
    const machine = await pasting(pasted('xv6-vmprint').split('\n').slice(0, 6).join('\n'));
    expect(await machine.last('why 0x3000 write')).toMatchObject({ verdict: 'unknown' });
    expect(await (await pasting(pasted('xv6-vmprint'))).value('peek64 0x87f44020')).toBe('0x0');
  });
});

describe('the crash in a log', () => {
  const x86 = (vector, sp, cr2, old = '0xffffffff') =>
    `check_exception old: ${old} new 0x${vector}\n 1: v=0${vector} e=0002 i=0 cpl=0 IP=0008:00100185 pc=00100185 SP=0010:${sp} CR2=${cr2}\n`;
  const riscv = (hart, cause, tval) =>
    `riscv_cpu_do_interrupt: hart:${hart}, async:0, cause:000000000000000${cause}, epc:0x0000000080000080, tval:0x00000000${tval}, desc=x\n`;

  test('is not a fault that was handled before the triple fault, nor one of the next life', async () => {
    const handled = x86('e', '0010f000', '00400000');
    const log = [
      handled,
      x86('e', '0010f000', '00800000'),
      x86('e', '0010efe0', '00900000'),
      x86('8', '0010efe0', '00900000', '0xe'),
      'check_exception old: 0x8 new 0xe\n',
      handled,
    ];
    expect(await whyOf(log.join(''))).toMatchObject({ va: '0x800000' });
  });

  test('is the first that its hart did not get past', async () => {
    const log = [
      riscv(0, 'f', '00001000'),
      riscv(0, '8', '00000000'),
      riscv(1, 'd', '00002000'),
      riscv(1, 'c', '00003000'),
      riscv(0, '8', '00000000'),
    ];
    expect(await whyOf(log.join(''))).toMatchObject({ va: '0x2000', kind: 'read' });
  });

  test('may be no page fault', async () => {
    expect((await whyOf(x86('d', '0010f000', '00000000'))).message).toMatch(/#GP/);
  });

  test('is whole again where a terminal wrapped it in a number', async () => {
    const line =
      '     0: v=0e e=0002 i=0 cpl=0 IP=0008:ffffffff80001000 pc=ffffffff80001000 SP=0010:ffffffff80200000 CR2=ffff800012345678';
    expect(await whyOf(`${line.slice(0, 112)}\n${line.slice(112)}\n`)).toMatchObject({
      va: '0xffff800012345678',
    });
  });
});

test.each([
  [
    'xv6 on x86',
    'pid 3 demo: trap 14 err 6 on cpu 0 eip 0x12 addr 0x4000--kill proc',
    { va: '0x4000', kind: 'write', observed: '0x6' },
  ],
  [
    'xv6 in the kernel',
    'scause=0xd sepc=0x80001234 stval=0x0\npanic: kerneltrap',
    { va: '0x0', kind: 'read', observed: '0xd' },
  ],
  [
    'a cause in decimal',
    'trap! scause: 15, stval: 0x2000, sepc: 0x80200010',
    { va: '0x2000', kind: 'write' },
  ],
  [
    'Pintos',
    'Page fault at 0xc0400000: not present error writing page in kernel context.',
    { va: '0xc0400000', observed: '0x2' },
  ],
  [
    'a Rust kernel',
    'EXCEPTION: PAGE FAULT\nAccessed Address: VirtAddr(0xdeadbeaf)\nError Code: PROTECTION_VIOLATION | CAUSED_BY_WRITE',
    { va: '0xdeadbeaf', observed: '0x3' },
  ],
  ['one line', 'PAGE FAULT CR2: 0xffff800000001000 Error: 0x10', { va: '0xffff800000001000', kind: 'fetch' }],
  [
    'an Arm kernel',
    'SYNC: ESR: 96000045 ELR: 80a10 FAR: 3f201000',
    { va: '0x3f201000', kind: 'write', observed: '0x5' },
  ],
])('the message of %s is read', async (_whose, text, expected) => {
  expect(await whyOf(text)).toMatchObject(expected);
});

test('an exception without a name is told by its number', async () => {
  expect((await whyOf('unexpected trap 7 from cpu 0 eip 80102e5a (cr2=0x0)')).message).toMatch(
    /0x80102e5a raised exception 7\b/,
  );
});

test("a #GP's message is not taken for a page fault", async () => {
  expect((await whyOf('General Protection Fault\nCR2: 0x0 Error: 0x10 EIP: 0x101000')).message).toMatch(
    /#GP.*entry 2 of the GDT/,
  );
});

test("a power-on dump before a RISC-V log's fault gives no satp", async () => {
  const reset = 'CPU Reset (CPU 0)\n V      =   0\n pc       0000000000001000\n satp     0000000000000000\n';
  expect(await (await pasting(reset + pasted('qemu-int-riscv'))).value('get satp')).toBe(null);
});

test("Linux's #GP is about the pointer that it names, and comes before a later oops", async () => {
  const oops =
    'general protection fault, probably for non-canonical address 0xdead000000000108: 0000 [#1] SMP\nRIP: 0010:list_del+0x5/0x30\n';
  const controls =
    'CR0: 0000000080050033\nCR2: 00007f3a1c001000 CR3: 0000000102b4e000 CR4: 00000000003506f0\n';
  expect(await whyOf(oops + controls + pasted('linux-oops-x86-64'))).toMatchObject({
    va: '0xdead000000000108',
    verdict: 'access',
  });
});

test('a code of two digits is decimal where hex is impossible, and RIP means long mode', async () => {
  expect(await whyOf('PAGE FAULT cr2=0xdeadb000 error code: 16 eip=0xdeadb000')).toMatchObject({
    kind: 'fetch',
    observed: '0x10',
  });
  expect(
    await needsOf('Page fault CR2=0xb8000 err=0x2 RIP=0x101234\nCR0=0x80000011 CR3=0x104000 CR4=0x20'),
  ).toMatch('PML4[0]');
});

test('a page that is only looked up is not blamed for being read-only', async () => {
  expect(await whyOf(pasted('windbg-pte'))).toMatchObject({
    verdict: 'fine',
    message: expect.stringMatching(/a write would fault/),
  });
});

describe('a text that is no paste', () => {
  test('may be source code that names registers', async () => {
    expect(
      (await errorOf('void init(void) {\n  uint32_t cr3 = 0x1000;\n  load_the_page_directory(cr3);\n}\n'))
        .message,
    ).toMatch(/neither/);
  });
  const errorOf = async (text) => (await debugging()).error(`load ${files.write('text.txt', text)}`);

  test('is told so, with the kinds that are read', async () => {
    const error = await errorOf(
      'Dear all,\nmy machine reboots and I have no idea what I did wrong there.\n[ 1.0] booting\n',
    );
    expect(error).toMatchObject({
      message: expect.stringMatching(/neither a script nor a paste/),
      hint: expect.stringMatching(/Bochs/),
    });
  });

  test.each(['machine x86\ncr3 0x1000\nread 0', 'raed 0x1000', 'poke32 0 1\nsett cr3=0x1000'])(
    'is a script with a slip: %j',
    async (text) => {
      expect((await errorOf(text)).location).toBeDefined();
    },
  );
});

test('- as FILE explains the paste on standard input, and says what it read', () => {
  const { status, stdout, stderr } = mmudbg(['-'], { input: pasted('linux-oops-x86-64') });
  expect([status, stdout, stderr]).toEqual([
    0,
    expect.stringContaining('PT[65] at 0x5c91208'),
    expect.stringMatching(/a Linux oops.*assumed efer.*ignored/s),
  ]);
});
