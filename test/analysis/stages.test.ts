// Which stage is to blame. The expected values are worked out from the lessons' tables.
import { expect, test } from 'vitest';
import { debugging, last, ofType, run } from '../support/session.ts';

const EPT = 'load ept';
const READ_ONLY_TABLE = [EPT, 'entry stage=2 0x13000 4 0x104000 R WB'];
const NO_ACCESS_FLAG = [
  'load aarch64-stage2',
  'set sctlr_el1.m 1',
  'entry stage=2 0x80001000 0 0x80200000 BLOCK R W WB',
];

const errorsOf = async (...lines) =>
  ofType(await run(...lines), 'finding')
    .filter(({ severity }) => severity === 'error')
    .map(({ rule, stage, blame }) => [rule, stage, blame]);

test.each([
  [[], /the page table that PD\[2\] at 0x3010 leads to is empty/],
  [['entry 0x4000 1 0x5000 W'], /PT\[0\] at 0x4000 is missing, and no other entry leads to a page/],
])('with no page mapped, why names the table where the walk ends', async (edits, text) => {
  const tables = ['entry 0x1000 0 0x2000 P W', 'entry 0x2000 0 0x3000 P W', 'entry 0x3000 2 0x4000 P W'];
  const paging = ['set cr4 0x20', 'set efer 0xd00', 'set cr3 0x1000', 'set cr0 0x80010031'];
  expect((await last('machine x86', paging, tables, edits, 'why 0x400000')).message).toMatch(text);
});

test.each([
  ['cannot be marked accessed', READ_ONLY_TABLE, '0x400000', '----', '0x13020'],
  ['cannot be marked dirty', [...READ_ONLY_TABLE, 'poke64 0x104000 0x5023 0'], '0x400000', 'r-x-', undefined],
  ['needs no mark', [...READ_ONLY_TABLE, 'poke64 0x104000 0x5063 0'], '0x400000', 'rwx-', undefined],
  ['is read as if written', ['load nested-paging'], '0x600000', '----', '0x12008'],
  ['lacks the access flag', NO_ACCESS_FLAG, '0x0', '----', '0x80001000'],
])('map and check agree with the walk on a table that %s', async (_, setUp, va, rights, blamed) => {
  expect(ofType(await run(setUp, 'map'), 'range').find((range) => range.va === va)).toMatchObject({ rights });
  expect((await last(setUp, `read ${va}`)).outcome).toBe(rights.includes('r') ? 'ok' : 'fault');
  expect((await last(setUp, `write ${va} 1`)).outcome).toBe(rights.includes('w') ? 'ok' : 'fault');
  expect(await errorsOf(setUp, 'check')).toEqual(blamed ? [['guest-table-refused', 2, [blamed]]] : []);
});

test('map says where what it leaves out begins', async () => {
  expect((await debugging(NO_ACCESS_FLAG, 'map')).notices.join()).toMatch(
    /left out, first at 0x200000 \(guest-physical 0x40200000/,
  );
});

test.each([
  ['poke64 0x13018 0', 'guest-table-refused', 2, '0x13018', 'poke64 0x13018 0x103037'],
  ['entry 0x103000 2 0x104000 P W', 'host-address-in-guest', 1, '0x103010', 'poke64 0x103010 0x4003'],
  ['set cr3 0x101000', 'host-address-in-guest', 1, 'cr3', 'set cr3 0x1000'],
  ['poke64 0x13020 0x40000037', 'guest-table-refused', 2, '0x13020', 'poke64 0x13020 0x104037'],
])('after `%s`, every command blames the same', async (edit, rule, stage, blamed, fix) => {
  for (const scope of ['', ' stage=1']) {
    expect(await last(EPT, edit, `why 0x400000${scope}`)).toMatchObject({ blame: [blamed], fix: [fix] });
    expect(await errorsOf(EPT, edit, `check${scope}`)).toEqual([[rule, stage, [blamed]]]);
  }
});

test.each([
  ['entry 0x104000 0 0x105000 P W', '0x104000', 'poke64 0x104000 0x5003'],
  ['entry stage=2 0x13000 4 0x4000 R W X WB', '0x13020', 'poke64 0x13020 0x104037'],
])('after `%s`, why blames the stage that did not fault', async (edit, blamed, fix) => {
  expect(await last(EPT, edit, 'why 0x400000')).toMatchObject({ blame: [blamed], fix: [fix] });
});

test("the address of a guest's entry says whose it is", async () => {
  const { text } = await debugging(EPT, 'poke64 0x104000 0x5001', 'read 0x400000', 'decode 0x400000');
  expect(text).toMatch(/PT +host-physical 00104000 \+ 0×8/);
  expect(text).toMatch(/guest-physical +host-physical +holds.*PD +2 +0x3010 +0x103010 +0x4023/s);
  const { message } = await last(EPT, 'poke64 0x104000 0x5001', 'why 0x400000 write');
  expect(message).toMatch(/PT\[0\] at guest-physical 0x4000 has W clear/);
});

test("a virtual address for a table is the guest's slip, though the second stage faults", async () => {
  const edits = ['entry 0x104000 2 0x4000 P W', 'entry 0x103000 3 0x402000 P W'];
  expect(await last(EPT, edits, 'why 0x600000')).toMatchObject({ stage: 2, blame: ['0x103018'] });
});
