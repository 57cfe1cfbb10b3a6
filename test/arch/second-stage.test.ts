// What the vectors leave out. The expected values are worked out from the lessons' tables and the manuals.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { draw } from '../../src/tui/diagram/draw.ts';
import { diagramOf } from '../../src/tui/diagram/from-steps.ts';
import { eventsOf, outlineOf } from '../../src/tui/diagram/subject.ts';
import { textOf } from '../../src/tui/spans.ts';
import { scratch } from '../support/files.ts';
import { debugging, last, ofType, run, stateOf } from '../support/session.ts';

const files = scratch();
const EPT = ['load ept', 'read 0x400000'];
const RISCV = ['load riscv-guest', 'read 0x5000'];
const ARM = ['load aarch64-stage2', 'set sctlr_el1.m 1', 'read 0x5000'];

test('a walk reads 24 entries, which the log indents and the diagram counts', async () => {
  const { text, session } = await debugging(EPT);
  expect(text.match(/^ {6}e\w+ .* holds/gm)).toHaveLength(20);
  expect(text.match(/^ {2}P\w+ .* holds/gm)).toHaveLength(4);
  const { request } = session.timeline.last;
  const diagram = diagramOf(
    outlineOf(session.machine, request.va),
    request,
    eventsOf(session.timeline, request),
  );
  const picture = draw(diagram, { width: 78, height: 11 }, () => 0n).map((row) => row.map(textOf).join(''));
  expect(picture.join('\n')).toMatch(
    /PD 2 +00003010 .*\[ +3\]─▸ 00103010 00004023.*24 entries read, 20 of them/s,
  );
});

test.each([
  [EPT, 'invlpg 0x400000', 'miss'],
  [EPT, 'invvpid context 1', 'miss'],
  [EPT, 'invvpid address 2 0x400000', 'hit'],
  [EPT, 'invept single 0x2001e', 'hit'],
  [EPT, 'invept all', 'miss'],
  [EPT, ['set eptp 0', 'invlpg 0x400000', 'set cr3 0x1000', 'set eptp 0x1001e'], 'hit'],
  [RISCV, ['set v 0', 'sfence.vma', 'set v 1'], 'hit'],
  [RISCV, ['set v 0', 'hfence.vvma 0x5000', 'set v 1'], 'miss'],
  [RISCV, 'hfence.gvma 0x80005000', 'miss'],
  [RISCV, 'hfence.gvma 0x5000', 'hit'],
  [ARM, ['set el 2', 'tlbi alle2', 'set el 1'], 'hit'],
  [ARM, ['set el 2', 'tlbi vmalls12e1', 'set el 1'], 'miss'],
  // Another part of the guest's page of 1 GiB.
  [ARM, 'tlbi vae1 0x30000000', 'miss'],
])('%j, then %j: a %s', async (setUp, invalidation, tlb) => {
  expect(await last(setUp, invalidation, setUp.at(-1))).toMatchObject({ tlb, outcome: 'ok' });
});

test.each([
  ['entry 0x104000 0 0x4000 P W', '0x104000', 'invlpg 0x400000'],
  ['entry stage=2 0x13000 5 0x200000 R W X WB', '0x13028', 'invept single 0x1001e'],
  ['poke64 0x13020 0', '0x13020', 'invept single 0x1001e'],
])('after `%s` the entry is stale', async (edit, blamed, fix) => {
  expect(await last(EPT, edit, 'why 0x400000')).toMatchObject({
    verdict: 'stale',
    blame: [blamed],
    fix: [fix],
  });
});

test('a combined entry is saved and restored', async () => {
  const path = join(files.folder, 'guest.mmu');
  const machine = await debugging(ARM, `save ${path}`);
  expect(stateOf(await debugging(`load ${path}`)).tlb).toEqual(stateOf(machine).tlb);
});

test("marking a guest's entry needs the right to write its table", async () => {
  const access = await last('load ept', 'entry stage=2 0x13000 4 0x104000 R WB', 'read 0x400000');
  expect(access).toMatchObject({ fault: 'ept-violation', stage: 2, gpa: '0x4000', onTable: true });
});

test.each([
  ['translate 0x400010', { gpa: '0x5010', pa: '0x105010' }],
  ['translate 0x400010 stage=1', { pa: '0x5010' }],
  ['translate 0x5010 stage=2', { pa: '0x105010' }],
  ['translate 0x401000', { gpa: '0x6000', pa: null }],
  ['map', { va: '0x400000', gpa: '0x5000', pa: '0x105000', size: '0x1000' }],
  ['map stage=1', { va: '0x400000', pa: '0x5000', size: '0x2000' }],
  ['map stage=2', { va: '0x1000', pa: '0x101000', size: '0x5000' }],
  ['rmap 0x105000', { va: '0x400000', gpa: '0x5000' }],
  ['why 0x401000', { verdict: 'tables', stage: 2, blame: ['0x13030'] }],
  ['why 0x401000 stage=1', { outcome: 'ok' }],
  ['why 0x6000 stage=2', { outcome: 'fault', blame: ['0x13030'] }],
])('`%s` keeps the stages apart', async (command, record) => {
  expect(await last('load ept', command)).toMatchObject(record);
});

test.each([
  ['a reserved bit of the guest', 'poke64 0x104000 0x4000000005003', 'poke64 0x104000 0x5003'],
  ['a hole under a table', 'poke64 0x13018 0', 'poke64 0x13018 0x103037'],
  ['a bad EPTP', 'set eptp.walk 0', 'set eptp.walk 3'],
])("the fix for %s is in the host's addresses", async (_, edit, fix) => {
  expect(await last('load ept', edit, 'why 0x400000')).toMatchObject({ fix: [fix] });
});

test('check names the stage, and blames host addresses', async () => {
  const records = await run(
    'load ept',
    'poke64 0x104008 0x4000000006003',
    'poke64 0x13030 0x106032',
    'check',
  );
  const errors = ofType(records, 'finding').filter(({ severity }) => severity === 'error');
  expect(errors.map(({ stage, blame }) => [stage, blame])).toEqual([
    [2, ['0x13030']],
    [1, ['0x104008']],
  ]);
});

test('a hypervisor can look at its guest, and a machine without one says so', async () => {
  expect(await last(ARM, 'set el 2', 'map stage=2')).toMatchObject({ va: '0x40000000', pa: '0x80200000' });
  expect((await (await debugging('machine x86')).error('map stage=2')).message).toMatch(/no second stage/);
});
