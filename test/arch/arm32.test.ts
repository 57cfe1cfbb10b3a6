// What the vectors leave out, from the Armv7-A ARM and the ARM1176's manual.
import { expect, test } from 'vitest';
import { arm32 } from '../../src/arch/arm32/index.ts';
import { pasting } from '../support/pastes.ts';
import { debugging, last, ofType, run } from '../support/session.ts';

const SHORT = ['machine arm32 ram=128M', 'set ttbr0 0x4000', 'set dacr 1', 'set pl 1', 'set sctlr.m 1'];
const TABLE = 'entry 0x4000 1 0x8400 TABLE';

test.each([
  ['0x100000 SECTION AP=3 AP2 XN DOMAIN=5 C B', '0x108cbe'],
  ['0x1201000000 SUPERSECTION AP=1', '0x1240422'],
  ['0x8400 TABLE PXN DOMAIN=1', '0x8425'],
  ['0x10000 LARGE AP=2 XN TEX=1', '0x19021'],
  ['0x5000 PAGE AP=3 RO nG XN', '0x5a33'],
])('entry puts the flags of %s where that type has them', async (words, value) => {
  expect((await last(SHORT, `entry 0x4000 0 ${words}`, 'peek32 0x4000')).value).toBe(value);
});

test.each([
  ['0x1000 AP=3', /needs one type/],
  ['0x1000 SECTION', /section cannot be at 0x1000/],
  ['0x1000 PAGE DOMAIN=1', /small page has no DOMAIN/],
])('entry refuses %s', async (words, says) => {
  expect((await (await debugging(SHORT)).error(`entry 0x4000 0 ${words}`)).message).toMatch(says);
});

test('a missing page faults before its domain is checked', async () => {
  expect(await last(SHORT, `${TABLE} DOMAIN=2`, 'read 0x100000')).toMatchObject({ code: '0x7' });
});

test("the TLB keeps a page's domain, and DFSR gets it", async () => {
  const machine = await debugging(
    SHORT,
    'set dacr 0x11',
    `${TABLE} DOMAIN=2`,
    'entry 0x8400 0 0x5000 PAGE AP=1',
    'read 0x100000',
  );
  expect(await machine.last(TABLE, 'set dacr 1', 'write 0x100000 1')).toMatchObject({
    fault: 'domain-fault',
    tlb: 'hit',
  });
  expect(await machine.value('get dfsr')).toBe('0x82b');
});

test('the TLB instructions go by ASID, and reach all of a large page', async () => {
  const pages = [0, 1].map((index) => `entry 0x8400 ${index} 0x10000 LARGE AP=1 nG`);
  const machine = await debugging(SHORT, TABLE, pages, 'set contextidr 0x105', 'read 0x101000');
  const after = async (line) => (await machine.last(line, 'read 0x101000')).tlb;
  const outcomes = [];
  for (const line of [
    'tlbiasid 4',
    'tlbimva 0x101000 4',
    'tlbimva 0x100000',
    'tlbiasid 5',
    'set contextidr 6',
    'tlbimvaa 0x101000',
    'tlbiall',
  ])
    outcomes.push(await after(line));
  expect(outcomes).toEqual(['hit', 'hit', 'miss', 'miss', 'miss', 'miss', 'miss']);
});

test('map leaves out the entries under TTBR1 that TTBR0 serves', async () => {
  const entries = [0, 2048].map((index) => `entry 0xc000 ${index} 0 SECTION AP=1`);
  const records = await run(SHORT, 'set ttbcr.n 1', 'set ttbr1 0xc000', entries, 'map');
  expect(records.flatMap(({ va }) => va ?? [])).toEqual(['0x80000000']);
});

test('without XP, an ARM11 has an AP for each quarter of a page', async () => {
  const machine = await debugging(SHORT, 'set midr 0x410fb767', TABLE, 'poke32 0x8400 0x5012');
  expect(await machine.last('read 0x1003fc')).toMatchObject({ outcome: 'ok' });
  expect(await machine.last('flush', 'why 0x100400')).toMatchObject({
    verdict: 'register',
    fix: ['set sctlr.xp 1'],
  });
});

test.each([
  [
    'a pointer without its type',
    ['poke32 0x4004 0x8400', 'entry 0x8400 0 0x5000 PAGE AP=1'],
    'poke32 0x4004 0x8401',
  ],
  ['a section without its type', ['poke32 0x4004 0x10040c'], 'poke32 0x4004 0x10040e'],
  ['a clear access flag', ['set sctlr.afe 1', 'entry 0x4000 1 0x100000 SECTION'], 'poke32 0x4004 0x100402'],
  [
    'a manager that defeats read-only',
    ['set dacr 3', 'entry 0x4000 1 0x100000 SECTION AP=1 RO'],
    'set dacr.d0 1',
  ],
])('why mends %s', async (_, lines, fix) => {
  expect((await last(SHORT, lines, 'why 0x100000 write')).fix).toEqual([fix]);
});

test('check finds no error in an identity map of all 4 GiB', async () => {
  const sections = Array.from(
    { length: 4096 },
    (_, index) => `poke32 0n${0x4000 + 4 * index} 0n${index * 2 ** 20 + (index < 128 ? 0x40e : 0x10416)}`,
  );
  const findings = ofType(await run(SHORT, sections, 'check'), 'finding');
  expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
});

test('VMCOREINFO gives the root and the format', () => {
  const data = new DataView(
    new TextEncoder().encode('SYMBOL(swapper_pg_dir)=c0003000\nCONFIG_ARM_LPAE=y\n').buffer,
  );
  const core = {
    machine: 40,
    notes: [{ name: 'VMCOREINFO', type: 0, data }],
    top: 1n << 31n,
    physicalOf: (va) => va - 0x8000_0000n,
  };
  expect(arm32.dumps.fromCore(core).cpus).toMatchObject([{ ttbr0: 0x4000_3000n, ttbcr: 1n << 31n }]);
});

const LOG = `Taking exception 4 [Data Abort] on CPU 0
...from EL1 to EL1
...with ESR 0x25/0x9600007f
...with DFSR 0x807 DFAR 0x90001000
Exception return from AArch32 abt to svc PC 0x400100f8
Taking exception 4 [Data Abort] on CPU 0
...from EL1 to EL1
...with ESR 0x25/0x9600007f
...with DFSR 0x83b DFAR 0x90000000
`;
const REGISTERS = `CPU#0
R00=90000000 R01=00000001 R02=00001000 R03=4001403c
R04=00000000 R05=00000000 R06=00000000 R07=00000000
R08=00000000 R09=00000000 R10=00000000 R11=40022ff0
R12=00000000 R13=40022000 R14=4001011c R15=4001102c
PSR=600001d7 -ZC- A abt32
`;
const GDB = [
  ['TTBR0_S', 0xc000],
  ['TTBR0', 0],
  ['DACR_S', 1],
  ['DACR', 0],
  ['DFSR_S', 0x83b],
  ['DFAR_S', 0x90000000],
]
  .map(([name, value]) => `${name.padEnd(15)}0x${value.toString(16).padEnd(18)}${value}\n`)
  .join('');
const OOPS = `Unable to handle kernel paging request at virtual address bf100010
pgd = c0004000
[bf100010] *pgd=4f85e811, *pte=4e1236df, *ppte=4e12365e
Internal error: Oops: 80f [#1] SMP ARM
pc : [<c0123456>]    lr : [<c0120000>]    psr: 60000013
sp : cf83be40  ip : 00000000  fp : 00000000
Control: 10c5387d  Table: 4000406a  DAC: 00000051
`;

test.each([
  ["QEMU's log", LOG, { dfar: '0x90000000', dfsr: '0x83b', pl: '0x1' }],
  ["QEMU's registers", REGISTERS, { ip: '0x4001102c', sp: '0x40022000', lr: '0x4001011c' }],
  ["gdb's Secure registers", GDB, { ttbr0: '0xc000', dacr: '0x1', dfar: '0x90000000' }],
  [
    'a message',
    'Data abort!\nDFSR: 0x00000805 DFAR: 0x3f201000\nTTBR0: 0x4000\n',
    { dfsr: '0x805', dfar: '0x3f201000', ttbr0: '0x4000' },
  ],
  ['an oops', OOPS, { dfsr: '0x80f', dfar: '0xbf100010', dacr: '0x51', ip: '0xc0123456' }],
])('a paste of %s gives its registers', async (_, text, registers) => {
  const machine = await pasting(text);
  for (const [name, value] of Object.entries(registers))
    expect(await machine.value(`get ${name}`), name).toBe(value);
});

test("an oops is the whole walk, through the second table of Linux's pair", async () => {
  expect(await (await pasting(OOPS)).last('why')).toMatchObject({ observed: '0xf', blame: ['0x4f85ec00'] });
});

test('what an oops leaves out casts no doubt on its tables, and a log is told once', async () => {
  const [oops, log] = [await pasting(OOPS), await pasting(LOG)];
  await oops.run('why');
  await log.run('why');
  expect(oops.text).not.toContain('assumed-register');
  expect(log.text.match(/2 faults/g)).toHaveLength(1);
});

test('a domain fault leads from fact to fact', async () => {
  expect((await (await pasting(LOG)).last('why')).verdict).toBe('unknown');
  const machine = await pasting(
    LOG,
    GDB,
    '(qemu) xp /1wx 0xe400\n000000000000e400: 0x00011061\n',
    '(qemu) xp /1wx 0x11000\n0000000000011000: 0x0001401e\n',
  );
  expect(await machine.last('why')).toMatchObject({ verdict: 'register', fix: ['set dacr.d3 1'] });
});

test('`why` names the high vectors, and suspects no wild jump', async () => {
  const kernel = ['entry 0x4000 0 0 SECTION AP=1', 'set sctlr.v 1'];
  const { verdict, message } = await last(SHORT, ...kernel, 'why 0xffff0010 fetch');
  expect(verdict).toBe('tables');
  expect(message).toMatch(/high exception vectors/);
  expect(message).not.toMatch(/wild jump/);
});

test('a kernel of sections gets one more for a device: B, XN and AP 1', async () => {
  const sections = [0, 1, 2].map((mib) => `entry 0x4000 ${mib} 0x${mib}00000 SECTION AP=1 C B`);
  const pi = ['machine arm32 ram=1008M', ...SHORT.slice(1), ...sections];
  const { fix } = await last(pi, 'why 0x3f201000 write');
  expect(fix).toEqual(['poke32 0x4fc8 0x3f200416']);
});

test('the log does not call a page with AP 2 read-only, since PL1 may write it', async () => {
  const page = [TABLE, 'entry 0x8400 0 0x500000 PAGE AP=2 XN C B'];
  const debug = await debugging(SHORT);
  const steps = await debug.run(...page, 'walk 0x100000 write', 'step 20');
  const log = steps.map(({ text }) => text).join('\n');
  expect(log).toMatch(/frame 00500000, only the kernel may write/);
  expect(log).toMatch(/fill .* r--u \(the kernel may write\)/);
});

test('an entry that is loaded with kernelwrites lets the kernel alone write', async () => {
  const machine = await debugging(SHORT, 'tlbload va=0 pa=0x5000 rights=r--u kernelwrites=1');
  expect(await machine.last('write 0 1')).toMatchObject({ outcome: 'ok' });
  expect(await machine.last('set pl 0', 'write 0 1')).toMatchObject({ outcome: 'fault' });
});

test('map says where DACR overrides the rights that it lists', async () => {
  const sections = [0, 2, 3].map((domain) => `entry 0x4000 ${domain} 0 SECTION AP=1 DOMAIN=${domain}`);
  const machine = await debugging(SHORT, sections, 'set dacr.d2 3', 'map');
  expect(machine.notices).toEqual([
    expect.stringMatching(/domain 2, first at 0x200000.*allows every access/),
    expect.stringMatching(/domain 3, first at 0x300000.*allows no access/),
  ]);
  await machine.run('set dacr 0x51', 'map');
  expect(machine.notices).toEqual([]);
});
