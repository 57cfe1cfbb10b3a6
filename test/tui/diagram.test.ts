// The diagram as a function of an access's steps, with no terminal.

import { expect, test } from 'vitest';
import { draw } from '../../src/tui/diagram/draw.ts';
import { diagramOf } from '../../src/tui/diagram/from-steps.ts';
import { rowsShown } from '../../src/tui/diagram/geometry.ts';
import { eventsOf, outlineOf } from '../../src/tui/diagram/subject.ts';
import { paint, textOf } from '../../src/tui/spans.ts';
import { View } from '../../src/tui/state/view.ts';
import { LESSONS } from '../support/arbitraries.ts';
import { debugging, LONG_MODE, X86_TABLES } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

/** Inside the pane at 80×24. */
const SMALL = { width: 78, height: 11 };

function rowsOf({ session }, size = SMALL) {
  const { machine, timeline } = session;
  const { request } = new View(session);
  if (!request) return [];
  const diagram = diagramOf(outlineOf(machine, request.va), request, eventsOf(timeline, request));
  return draw(diagram, size, (pa, bytes) => machine.memory.read(pa, bytes));
}

const picture = (machine, size) =>
  rowsOf(machine, size)
    .map((row) => row.map(textOf).join(''))
    .join('\n');
const pictureAfter = async (...lines) => picture(await debugging(...lines));

test('a walk shows nothing before the step that finds it', async () => {
  const machine = await debugging(X86_TABLES, 'walk 0x200000');
  const firstSeen = {};
  const marks = [
    'miss',
    'PT 512',
    '12345000',
    '12344003',
    '┌ 12344000',
    '72445003',
    '┌ 72445000',
    '72445023',
    'fill',
    '▸000',
  ];
  while (!machine.session.timeline.last) {
    await machine.run('step');
    const { kind, label } = machine.session.timeline.history.newest.event;
    for (const mark of marks) if (picture(machine).includes(mark)) firstSeen[mark] ??= `${label} ${kind}`;
  }
  expect(marks.map((mark) => firstSeen[mark])).toEqual([
    ...['TLB miss', 'CPU split', 'CPU split', 'PD read', 'PD check'],
    ...['PT read', 'PT check', 'CPU mark', 'TLB fill', 'BUS access'],
  ]);
});

test.each(LESSONS)('in %s each step changes the picture, and its reverse changes it back', async (lesson) => {
  const machine = await debugging(`load ${lesson}`);
  const { timeline } = machine.session;
  const look = () =>
    rowsOf(machine)
      .map((row) => paint(row, { ascii: true, color: false }))
      .join('\n');
  const seen = [look()];
  while (seen.length < 60 && (timeline.current || timeline.upcoming)) {
    const { end } = timeline.history;
    await machine.run('step');
    if (timeline.history.end === end) break;
    if (timeline.history.newest.access)
      expect(look(), timeline.history.newest.event.text()).not.toBe(seen.at(-1));
    expect(picture(machine)).not.toMatch(/undefined|NaN/);
    expect(look().replaceAll(/\?{2,}| \?/g, '')).not.toContain('?');
    if (timeline.history.newest.access && timeline.history.newest.taken > 0) {
      const after = look();
      await machine.run('reverse-step');
      expect(look()).toBe(seen.at(-1));
      await machine.run('step');
      expect(look()).toBe(after);
    }
    seen.push(look());
  }
});

test('a hit passes the tables by', async () => {
  const text = await pictureAfter(X86_TABLES, 'read 0x200000', 'read 0x200004');
  expect(text).toMatch(/hit +├─+ slot 0: 72445000 rwx- ─+┘/);
  expect(text).not.toContain('12344000');
});

test('a stale hit shows both ends, and the entry that changed', async () => {
  const cached = [...X86_TABLES, 'read 0x200000'];
  const moved = await pictureAfter(cached, 'entry 0x12344000 512 0x9000 P W', 'read 0x200000');
  expect(moved).toMatch(/┌ 00009000 .*by the tables.*┌ 72445000 .*by the TLB.*was 72445003.*STALE/s);
  const unmapped = await pictureAfter(cached, 'poke32 0x12344800 0', 'read 0x200000');
  expect(unmapped).toMatch(/unmapped.*512 +00000000 +├─╳.*by the TLB/s);
});

test.each([
  ['an empty entry', [...X86_TABLES, 'read 0x201000'], /513 +00000000 +├─╳.*P=0: not present/s],
  [
    'a right',
    [...X86_TABLES, 'entry 0x12345000 0 0x12344000 P', 'write 0x200000 1'],
    /12344001 +├─╳.*W=0: not writable/s,
  ],
  [
    'a right, on a hit',
    [...X86_TABLES, 'entry 0x12344000 0 0x5000 P', 'read 0', 'write 0 1'],
    / W=0: not writable +╳\n.*hit/,
  ],
  ['a reserved bit', [...LONG_MODE, 'poke64 0x1000 0x2087', 'read 0'], /2087├╳.*(PS=1|bit 7)/s],
  [
    'a register',
    [...LONG_MODE, 'entry 0x4000 0 0x5000 P U', 'set cr4.smap 1', 'read 0'],
    /5005├╳.*CR4\.SMAP/s,
  ],
  ['the address', [...LONG_MODE, 'read 0x800000000000'], /general-protection/],
  [
    'a root outside memory',
    ['machine x86 ram=1M', 'set cr3 0x200000', 'set cr0 0x80000011', 'read 0'],
    /CR3 ──╳/,
  ],
])('a fault shows where the path breaks: %s', async (_, lines, expected) => {
  expect(await pictureAfter(lines)).toMatch(expected);
});

test('the self-map shows the same table again', async () => {
  const text = await pictureAfter(X86_TABLES, 'read 0xfffff004');
  expect(text.match(/┌ 12345000( again)?/g)).toEqual(['┌ 12345000', '┌ 12345000 again', '┌ 12345000 again']);
  expect(text).toMatch(/page directory.*PD as a PT.*PD as a page/);
});

test('a large page has no last table, and a longer offset', async () => {
  const text = await pictureAfter(LONG_MODE, 'entry 0x3000 1 0x400000 P W PS', 'read 0x212344');
  expect(text).toMatch(/PD 1 +(offset |\+)012344/);
  expect(text).toMatch(/└ PD ─+┘.{2,4}└ 2 MiB/);
});

test('five levels fit 80 columns, and a wide pane has every digit', async () => {
  const machine = await debugging(
    'set cr4 0x1020',
    LONG_MODE.slice(1),
    'entry 0x4000 0 0x5000 P W',
    'entry 0x5000 0 0x6000 P W',
    'read 0',
  );
  expect(picture(machine).match(/0000\d000(?=.{0,3}┐)/g)).toEqual(
    [1, 2, 3, 4, 5, 6].map((page) => `0000${page}000`),
  );
  expect(picture(machine, { width: 198, height: 14 })).toContain('0000000000006023 ├');
});

test('an access that crosses a page ends on its second page', async () => {
  const text = await pictureAfter(X86_TABLES, 'entry 0x12344000 1 0x9000 P W', 'read 0xffe');
  expect(text).toMatch(/PT 1 .*┌ 00009000.*00001000 → 00009000/s);
});

test('with translation off the address goes straight to memory', async () => {
  expect(await pictureAfter('read 0x1234')).toMatch(/00001234 ─+▸┌ 00001000.*paging is off.*▸234/s);
});

test('the hashed table shows the group that each hash picks', async () => {
  expect(await pictureAfter('load ppc-hash', 'next 3')).toMatch(
    /166 +no match.*299 +secondary ├.*secondary group/s,
  );
});

test('an entry of the primary group that is one bit from matching comes back into view', async () => {
  const text = await pictureAfter('load ppc-hash', 'poke64 0x105988 0x0000918100201002', 'read 0x30445678');
  expect(text).toMatch(/▸ 166 +primary.*├─╳.*× 299 +no match.*primary group.*V=0/s);
});

test('what a guard refuses is barred at its door, and no entry is blamed', async () => {
  const tables = ['machine riscv64', 'entry 0x80001000 0 0x80002000 V', 'set satp 0x8000000000080001'];
  const guard = ['set priv s', 'set pmpaddr0 0x20000800', 'set pmpcfg0 0x0f'];
  const text = await pictureAfter(tables, guard, 'read 0');
  expect(text).toMatch(/┌╳┌ 80002000.*PMP denies/s);
  expect(text.match(/╳/g)).toHaveLength(1);
});

test('a refill goes through the TLB, and the retry from there to the frame', async () => {
  expect(await pictureAfter('load mips-refill', 'next 2')).toMatch(
    /the OS.*├─┐.*├─┤.*trap.*miss │◂.*hit +├/s,
  );
});

test('a box shows the chosen row, its neighbours, and then the ends', () => {
  const gap = undefined;
  expect(rowsShown(1024, [512], 5)).toEqual([gap, 511, 512, 513, gap]);
  expect(rowsShown(1024, [512], 7)).toEqual([0, gap, 511, 512, 513, gap, 1023]);
  expect(rowsShown(1024, [1023], 4)).toEqual([0, gap, 1022, 1023]);
  expect(rowsShown(4, [3], 5)).toEqual([0, 1, 2, 3]);
  expect(rowsShown(1024, [7], 1)).toEqual([7]);
});

test("PMP's refusal is put in words, and a large page has one offset", async () => {
  const terminal = await launch(['pmp']);
  const screen = await terminal.press('nnd', 'denied by physical memory protection (PMPCFG0)');
  expect(screen.match(/offset 00001000/g)).toHaveLength(2);
});

test('a diagram that is too wide says what is out of view', async () => {
  const terminal = await launch(['toy']);
  await terminal.press(
    ':machine toy page=4 index-bits=1,1,1,1,1,1,1,1\r:poke8 0 0x80\r:walk 1\rd',
    'boxes ▸',
  );
  await terminal.press('n', /◂ \d more boxes/);
});

test("a toy's entry and offset are as wide as they are", async () => {
  const terminal = await launch(['toy']);
  const screen = await terminal.press('c', '[28] 00 = not present');
  expect(screen).toMatch(/PT 0, offset 00 /);
});

test('after an edit, the diagram says that it shows what went before', async () => {
  const terminal = await launch(['first-walk']);
  expect(await terminal.press('ssssssd', '8 Diagram')).not.toContain('before the edit');
  await terminal.press(':poke32 0x12345000 0\r', 'as it went before the edit');
});
