// What `why`, `decode` and the log say about the features of recent CPUs.
import { expect, test } from 'vitest';
import { debugging, LONG_MODE, last } from '../../support/session.ts';

/** Attribute 0 is Device memory, and 1 is ordinary. */
const ARM = [
  'machine aarch64',
  'set tcr_el1 0x580190019',
  'set ttbr0_el1 0x1000',
  'set mair_el1 0xff00',
  'set sctlr_el1 1',
  'set el 1',
  'entry 0x1000 0 0x2000 TABLE',
  'entry 0x2000 0 0x3000 TABLE',
];
const page = (flags) => `entry 0x3000 1 0x10000 PAGE ${flags}`;

test('an answer for one byte says when a wider access would fault', async () => {
  const device = [...ARM, page('AF UXN')];
  expect((await last('machine aarch64', 'set el 1', 'why 0x1001')).message).toMatch(
    /2 bytes or more.*MMU off/,
  );
  expect((await last(...device, 'why 0x1002 write')).message).toMatch(/4 bytes or more.*alignment-fault/);
  expect((await last(...device, 'why 0x1000')).message).not.toContain('or more');
  expect((await last(...ARM, page('AF UXN ATTR=1'), 'why 0x1001')).message).not.toContain('or more');
});

test('a fetch from Device memory is remarked on, once', async () => {
  const remarks = async (...lines) => (await last(...ARM, ...lines)).message.match(/Device-nGnRnE/g) ?? [];
  expect(await remarks(page('AF UXN'), 'why 0x1000 fetch')).toHaveLength(1);
  expect(await remarks(page('AF UXN'), 'set ip 0x1000', 'why 0x1000 fetch')).toHaveLength(1);
  expect(await remarks(page('AF UXN'), 'why 0x1000 read')).toHaveLength(0);
});

const RV = [
  'machine riscv64',
  'set satp 0x8000000000080001',
  'set priv s',
  'entry 0x80001000 0 0x80002000 V',
  'entry 0x80002000 0 0x80003000 V',
];

test("PAN is mended without taking a process's page from it", async () => {
  const asked = (flags) => last(...ARM, page(`USER ATTR=1 ${flags}`), 'set pan 1', 'why 0x1000 read');
  const plain = await asked('AF');
  expect(plain).toMatchObject({ verdict: 'register', blame: ['pan'], fix: ['set pan 0'] });
  expect(plain.message).toContain("user's pointer");
  expect((await asked('nG')).fix).toEqual(['poke64 0x3008 0x10c47', 'set pan 0']);
});

test("the kernel's own stack is still taken from EL0", async () => {
  const answer = await last(...ARM, page('AF USER ATTR=1'), 'set pan 1', 'set sp 0x1800', 'why 0x17f0 write');
  expect(answer).toMatchObject({ verdict: 'tables', fix: expect.arrayContaining(['poke64 0x3008 0x10407']) });
});

test.each([
  ['set pan 0', [...ARM, 'poke64 0x3008 0x800000000104c7', 'set pan 1']],
  ['set mstatus.sum 1', [...RV, 'poke64 0x80003008 0x200401d3']],
  ['set ac 1', [...LONG_MODE, 'poke64 0x4008 0x10805', 'set cr4.smap 1']],
])('`%s` comes before copy-on-write', async (fix, setUp) => {
  const machine = await debugging(...setUp);
  const answer = await machine.last('why 0x1000 write');
  expect(answer).toMatchObject({ verdict: 'access', fix: [] });
  expect(answer.message).toMatch(/^(?!.*copy-on-write).*user's pointer.*(PAN|SUM|SMAP).*a register is wrong/);
  expect((await machine.last(fix, 'why 0x1000 write')).message).toContain('mark of copy-on-write');
});

test('a script in M-mode has interrupted nothing until it sets mstatus', async () => {
  const machine = await debugging(...RV, 'set priv m');
  expect(await machine.last('why 0x80100000 write')).toMatchObject({ verdict: 'fine', outcome: 'ok' });
  expect((await machine.last('set mstatus.mpp 0', 'why 0x80100000 write')).message).toContain('for U-mode');
});

test('Svpbmt is named and offered, although menvcfg was never set', async () => {
  const machine = await debugging(...RV, 'poke64 0x80003008 0x20000000200400c7');
  expect(await machine.last('why 0x1000')).toMatchObject({
    verdict: 'register',
    fix: ['set menvcfg.pbmte 1'],
  });
  expect((await machine.last('decode entry 0x20000000200400c7')).meaning).toMatch(/Svpbmt.*menvcfg.PBMTE/);
  expect((await machine.last('decode entry 0xc7')).fields.map(({ name }) => name)).toContain('PBMT');
});

test('Svnapot is named where N would make sense with it', async () => {
  const machine = await debugging(...RV, 'poke64 0x80003008 0x80000000200420c7');
  expect((await machine.last('why 0x1000')).message).toMatch(/Svnapot.*svnapot=on/);
  expect((await machine.last('decode entry 0x80000000200420c7')).meaning).toContain('Svnapot');
  expect((await machine.last('decode entry 0x80000000200400c7')).meaning).toContain('reserved bit 63');
});

test('DBM without HD is mended by HD', async () => {
  const machine = await debugging(...ARM, page('AF RO DBM UXN ATTR=1'), 'set tcr_el1.ha 1');
  const answer = await machine.last('why 0x1000 write');
  expect(answer).toMatchObject({ verdict: 'register', fault: 'permission-fault', fix: ['set tcr_el1.hd 1'] });
  await machine.run('decode entry 0x8000000010487');
  expect(machine.text).toMatch(/DBM.*TCR_EL1.HD is clear/);
  expect(await machine.last(answer.fix, 'write 0x1000 1')).toMatchObject({ outcome: 'ok' });
});

test('five levels without DS are mended by DS', async () => {
  const deeper = [
    'entry 0x3000 0 0x4000 TABLE',
    'entry 0x4000 0 0x5000 TABLE',
    'entry 0x5000 1 0x10000 PAGE AF ATTR=1',
  ];
  const machine = await debugging(...ARM, deeper, 'set tcr_el1.t0sz 0n12');
  expect(await machine.last('why 0x1000')).toMatchObject({ verdict: 'register', fix: ['set tcr_el1.ds 1'] });
  await machine.run('decode 0x1000');
  expect(machine.text).toContain('TCR_EL1.DS');
});

test('W without R in a PMP entry is called reserved', async () => {
  const machine = await debugging(...RV, 'set pmpaddr0 0x3fffffffffffff', 'set pmpcfg0 0x1a');
  expect(await machine.last('pmp')).toMatchObject({ reserved: true });
  expect(machine.text).toContain('W without R is reserved');
  expect((await machine.last('decode pmpcfg0')).fields[0].meaning).toContain('reserved');
  const rules = async (...lines) => (await machine.run(...lines, 'check')).map(({ rule }) => rule);
  expect(await rules()).toContain('pmp-reserved');
  expect(await rules('set mseccfg.mml 1')).not.toContain('pmp-reserved');
  expect(await rules('set mseccfg.mml 0', 'set pmpcfg0 0x1b')).not.toContain('pmp-reserved');
});

test('the remedy for two memory types allows for an alias that is never used', async () => {
  const findings = await (await debugging(...ARM, page('AF ATTR=1'), 'entry 0x3000 2 0x10000 PAGE AF')).run(
    'check',
  );
  expect(findings.find(({ rule }) => rule === 'conflicting-memory-types').remedy).toMatch(/never used.*DMA/);
});

test('the log tells a stale PDPTE register from memory', async () => {
  const machine = await debugging(
    'set cr4.pae 1',
    'set cr3 0x1000',
    'set cr0 0x80000001',
    'entry 0x1000 0 0x2000 P',
    'entry 0x2000 0 0 P W PS',
    'read 0x1000',
  );
  expect(machine.text).not.toContain('copy');
  await machine.run('entry 0x1000 1 0x2000 P', 'read 0x40001000');
  expect(machine.text).toContain("00001008, but the CPU's copy holds 00000000");
  expect(machine.text).toMatch(/FAULT.*the CPU's copy of PDPT\[1\] at 0x1008 is not present/);
});

test('`entry` takes N and PBMT whether or not they are on, and `help` lists them', async () => {
  const machine = await debugging(...RV, 'entry 0x80003000 1 0x80108000 V R N PBMT=1');
  expect((await machine.last('decode 0x1000')).parts[2].entry).toBe('0xa000000020042003');
  await machine.run('help riscv64');
  expect(machine.text).toContain('PBMT= N');
});

test('the log mentions PAN only where it has a say', async () => {
  const machine = await debugging(...ARM, page('AF'), 'set pan 1');
  const logOf = (command) => machine.run(command).then(() => machine.text);
  expect(await logOf('read 0x1000')).toContain('with PAN');
  expect(await logOf('fetch 0x1000')).not.toContain('PAN');
  await machine.run('invlpg 0x1000');
  expect(await logOf('read 0x1001')).toMatch(/^(?!.*PAN).*read denied: it is unaligned/s);
});

test('a locked PMP entry is mended where it is locked, and its range ends as those of `map` do', async () => {
  const machine = await debugging('machine riscv64', 'set priv m', 'set pmpaddr0 0x400', 'set pmpcfg0 0x89');
  expect((await machine.last('why 0 write')).message).toMatch(/0x0-0xfff,.*change the code that locks it/);
  await machine.run('pmp');
  expect(machine.text).toMatch(/^0+-0+fff /m);
});
