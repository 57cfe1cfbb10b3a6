// Expected values are from the Intel SDM, volume 3A.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { debugging, LONG_MODE, last, ofType } from '../support/session.ts';

function scratch(name) {
  const folder = mkdtempSync(join(tmpdir(), 'mmudbg-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

describe("PAE's PDPTE registers", () => {
  /** CR3 comes first, and the tables after it. */
  const IN_USE = [
    'set cr4 0xa0',
    'set cr3 0x1000',
    'set cr0 0x80010011',
    'entry 0x1000 0 0x2000 P',
    'entry 0x2000 0 0 P W PS G',
    'entry 0x2000 1 0x200000 P W PS',
    'entry 0x3000 0 0x400000 P W PS',
    'entry 0x3000 1 0x600000 P W PS',
    'read 0',
    'expect ok pa=0',
  ];
  const [ADD, MOVE] = ['entry 0x1000 1 0x3000 P', 'entry 0x1000 0 0x3000 P'];

  test.each([
    ['invlpg 0x40000000', 'fault'],
    ['set cr0.wp 0', 'fault'],
    ['set cr4.smap 1', 'fault'],
    ['set cr3 0x1000', 'ok'],
    ['set cr0.cd 1', 'ok'],
    ['set cr4.pge 0', 'ok'],
    ['set cr4.smep 1', 'ok'],
  ])('after an edit and `%s`, the access is %s', async (command, outcome) => {
    expect(await last(IN_USE, ADD, command, 'read 0x40000000')).toMatchObject({ outcome });
  });

  test.each([
    [ADD, '0x40000000', '0x1008', ['set cr3 0x1000'], '0x400000'],
    [MOVE, '0x200000', '0x1000', ['set cr3 0x1000'], '0x600000'],
    [MOVE, '0', '0x1000', ['set cr3 0x1000', 'invlpg 0x0'], '0x400000'],
  ])('after `%s`, `why` of %s gives the reload', async (edit, va, blamed, fix, pa) => {
    const machine = await debugging(IN_USE, edit, `read ${va}`);
    expect(await machine.last('why')).toMatchObject({ verdict: 'stale', blame: [blamed], fix });
    expect(await machine.last(fix, `read ${va}`)).toMatchObject({ outcome: 'ok', pa });
  });

  test('`check` warns once, until the reload', async () => {
    const machine = await debugging(IN_USE, MOVE, 'invlpg 0');
    const stale = async () =>
      ofType(await machine.run('check'), 'finding').filter(({ rule }) => /stale/.test(rule));
    expect(await stale()).toMatchObject([{ rule: 'stale-pdpte', severity: 'warning', blame: ['0x1000'] }]);
    await machine.run('set cr3 0x1000');
    expect(await stale()).toEqual([]);
  });

  test('a fix that edits the PDPT ends with the reload', async () => {
    const machine = await debugging(IN_USE, 'poke64 0x1008 0x3003', 'set cr3 0x1000', 'read 0x40000000');
    expect((await machine.last('why')).fix).toEqual(['poke64 0x1008 0x3001', 'set cr3 0x1000']);
  });

  test('another root is walked from its own PDPT', async () => {
    expect(await last(IN_USE, 'entry 0x1020 1 0x3000 P', 'why 0x40000000 root=0x1020')).toMatchObject({
      outcome: 'ok',
    });
  });

  test('they come back when the reload is undone', async () => {
    const machine = await debugging(IN_USE, ADD, 'set cr3 0x1000', 'reverse-step');
    expect(await machine.last('read 0x40000000')).toMatchObject({ outcome: 'fault' });
  });

  test('they survive `save`', async () => {
    const [script, saved] = [scratch('script.mmu'), scratch('saved.mmu')];
    writeFileSync(script, [...IN_USE, ADD, 'read 0', 'read 0'].join('\n'));
    await debugging(`load ${script}`, `save ${saved}`);
    expect(await last(`load ${saved}`, 'why 0x40000000')).toMatchObject({ verdict: 'stale' });
  });

  test('a file in format 1 goes on without them, also when saved again', async () => {
    const [old, saved] = [scratch('old.mmu'), scratch('saved.mmu')];
    writeFileSync(
      old,
      ['format 1', 'machine x86', ...IN_USE, ADD, 'read 0x40000000', 'expect ok'].join('\n'),
    );
    await debugging(`load ${old}`, `save ${saved}`);
    expect(await last(`load ${saved}`, MOVE, 'read 0x200000')).toMatchObject({ pa: '0x600000' });
  });
});

describe('LAM', () => {
  const MAPPED = [...LONG_MODE, 'entry 0x1000 256 0x2000 P W', 'entry 0x4000 0 0x9000 P W U'];
  const [OK, GP] = [{ pa: '0x9008' }, { fault: 'general-protection' }];

  test.each([
    ['cr3.lam_u57', 'read 0x7e00000000000008', OK],
    ['cr3.lam_u57', 'read 0x0100000000000008', GP],
    ['cr3.lam_u57', 'read 0x0001000000000008', GP],
    ['cr3.lam_u57', 'fetch 0x7e00000000000008', GP],
    ['cr3.lam_u48', 'read 0x7fff000000000008', OK],
    ['cr3.lam_u48', 'read 0x7fff800000000008', GP],
    ['cr3.lam_u48', 'read 0x8123800000000008', GP],
    ['cr4.lam_sup', 'read 0x8123800000000008', OK],
    ['cr4.lam_sup', 'read 0x8123000000000008', GP],
    ['cr4.lam_sup', 'read 0x7e00000000000008', GP],
  ])('with %s, `%s`', async (bit, access, expected) => {
    expect(await last(MAPPED, `set ${bit} 1`, access)).toMatchObject(expected);
  });

  test('CR2 has no tag, `invlpg` takes none, and CR3 is no finding', async () => {
    const machine = await debugging(MAPPED, 'set cr3.lam_u57 1', 'read 0x7e00000000001008');
    expect(await machine.value('get cr2')).toBe('0x1008');
    expect(await machine.last('read 8', 'invlpg 0x7e00000000000008', 'read 8')).toMatchObject({ tlb: 'hit' });
    expect(await machine.last('why 0x7e00000000000008')).toMatchObject({ verdict: 'fine' });
    expect(await machine.run('check')).not.toContainEqual(expect.objectContaining({ severity: 'error' }));
  });
});

test.each([
  [[], 0x1n, 0, 'WB'],
  [[], 0x9n, 0, 'WT'],
  [[], 0x11n, 0, 'UC-'],
  [[], 0x19n, 0, 'UC'],
  [['set pat.pa4 1'], 0x81n, 0, 'WC'],
  [['set pat.pa4 1'], 0x81n, 1, 'WB'],
  [['set pat.pa5 5'], 0x1089n, 1, 'WP'],
  [['assume nothing'], 0x19n, 0, undefined],
])('after %j, entry %s at height %i is %s', async (commands, value, height, name) => {
  const { tables } = (await debugging(LONG_MODE, commands)).session.machine.mmu;
  expect(tables.treeOf(0n).levels[3 - height].decode(value).memoryType?.name).toBe(name);
});

test.each([
  ['set cr4.pks 1', /supervisor protection keys/],
  ['set cr4.cet 1', /shadow stacks/],
  ['set cr3 0x800000001000', /memory encryption/],
])('after `%s`, what is not modelled is named', async (command, pattern) => {
  const debugged = await debugging('machine x86 ram=128M', LONG_MODE);
  const { machine } = debugged.session;
  expect(machine.architecture.unmodelled(machine)).toEqual([]);
  await debugged.run(command);
  expect(machine.architecture.unmodelled(machine)).toEqual([expect.stringMatching(pattern)]);
});

test('a fix maps a device uncached', async () => {
  const identity = [0, 1, 2, 3].map(
    (index) => `entry 0x3000 ${index} ${(index << 21).toString(16).replace(/^/, '0x')} P W PS`,
  );
  const { fix } = await last('machine x86 ram=128M', LONG_MODE, identity, 'why 0xfee00020');
  expect(fix.at(-1)).toMatch(/ 0xfee00013$/);
});
