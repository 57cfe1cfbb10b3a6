// The built program in a real pty, read through a terminal emulator.
import { expect, test } from 'vitest';
import { LESSONS } from '../support/arbitraries.ts';
import { commands } from '../support/files.ts';
import { ctrl, KEY, launch } from '../support/terminal.ts';

test('a newcomer picks the first lesson and steps a walk, forwards and back', async () => {
  const terminal = await launch([], { ready: 'Enter open' });
  const start = await terminal.press('\r', 'Press s to take the first step');
  expect(terminal.lines[2]).toMatch(/^│CR3 12345000 {2}CR2 00000000/);
  expect(start).toContain('read 00200000 = PD 0000000000 (0) │ PT 1000000000 (512) │ offset 000');

  await terminal.press('s'.repeat(9), 'frame 72445000, supervisor');
  expect(terminal.pane('Walk log')).toEqual([
    '── read 00200000 ──',
    'TLB   miss on 00200000: the CPU walks from CR3',
    'CPU   split the address: PD 0, PT 512, offset 000',
    'PD    12345000 + 0×4 = 12345000 holds 12344003: a table, supervisor',
    'PT   ▸12344000 + 512×4 = 12344800 holds 72445003: frame 72445000, supervisor',
  ]);
  expect(terminal.pane('Memory')[1]).toBe(
    '12344800 [03 50 44 72]00 00 00 00  00 00 00 00 00 00 00 00 ·PDr············',
  );
  const colours = ['PT 1000000000', '03 50 44 72', 'PT   ▸'].map((text) =>
    terminal.cellOf(text).getFgColor(),
  );
  expect(new Set(colours).size).toBe(1);
  expect(terminal.cellOf('PD    12345000').getFgColor()).not.toBe(colours[0]);

  await terminal.press('ss', '[23 50 44 72]');
  expect(terminal.cellOf('23 50 44 72').isInverse()).toBeTruthy();
  await terminal.press('s', /▸0 +00200000 +72445000 +4K +rwx-/);
  expect(await terminal.press('S'.repeat(12), 'step 0')).toBe(start);
  await terminal.press('S', 'nothing more to reverse');
});

test('a stale entry is marked, stops at its breakpoint, and is explained', async () => {
  const terminal = await launch(['stale-tlb']);
  await terminal.press('bo', '[x] stale hit');
  expect(await terminal.press('c', 'stopped: stale hit')).toMatch(/c0103000 +11807000 +4K +rwx- STALE/);
  await terminal.press('w', /outdated by `entry.*line 26/s);
  expect(terminal.pane('Memory').join()).toMatch(/▸ *259 11808003/);
  await terminal.press('a', 'dropped');
});

test('an eviction is seen', async () => {
  const terminal = await launch(['tlb-eviction', ...commands('next 4')]);
  await terminal.press('s'.repeat(12), /00001000 .* evicted/);
});

test('the memory pane follows entries, goes back, jumps, toggles and edits; S undoes that', async () => {
  const terminal = await launch(['first-walk']);
  await terminal.press('\r', 'the page table at 12344000');
  await terminal.press('\r', 'frame 34567000 ─');
  await terminal.press(KEY.backspace.repeat(2), 'the page directory at 12345000');
  await terminal.press('g12344800\rv', /▸ *512 72445003 +P W u/);
  await terminal.press(`${KEY.right}${KEY.right} `, /512 72445007 +P W U/);
  await terminal.press(`e${ctrl('u')}zz\r`, 'not a hex number');
  await terminal.press(`${ctrl('u')}9001\r`, /512 00009001 .* frame 00009000/);
  await terminal.press('SS', /512 72445003/);
  await terminal.press(`${KEY.down}${KEY.pageDown}`, /▸ *516/);
  await terminal.press('/Hello\r', '[48 65 6c 6c 6f]');
});

test('the tables pane walks the chosen address', async () => {
  const terminal = await launch(['first-walk']);
  await terminal.press('t', 'PD[1023] ffc00000 self-map');
  await terminal.press('v', '00200000-00200fff');
  await terminal.press('k\r', '▸walk 0x0');
  await terminal.press('n', 'read 4 bytes at 34567000');
});

test("a walk of the user's own does not upset the lesson's checks", async () => {
  const terminal = await launch(['first-walk']);
  await terminal.press('n:walk 0x999000\rnc', 'the program has ended');
  terminal.type('q');
  expect((await terminal.exited).exitCode).toBe(0);
});

test('a puzzle is solved by applying what `why` suggests', async () => {
  const terminal = await launch(['puzzle-ring3']);
  await terminal.press('n', /page-fault, code 0x15.*U clear/s);
  await terminal.press('w', 'poke64 0x3010 0x4007');
  await terminal.press('an', 'fetch 1 byte at 00200000');
});

test('a mistake at the prompt gives its message and leaves the machine alone', async () => {
  const terminal = await launch(['first-walk']);
  expect(await terminal.press(':poke8 12345000 7 100\r', 'does not fit in 8 bits')).toContain(
    '[03 40 34 12]',
  );
  await terminal.press(':raed 0\r', 'did you mean read?');
  await terminal.press('Z', 'Z does nothing here');
});

test('the prompt completes, remembers, and has the keys of readline', async () => {
  const terminal = await launch(['first-walk']);
  const line = (keys, text) => terminal.press(keys, () => terminal.lines.at(-1) === text);
  await line(':transl\t', ':translate');
  await terminal.press('200123\r', '00200123 → 72445123');
  await line(`:${KEY.up}`, ':translate 200123');
  await line(`${ctrl('w')}one two`, ':translate one two');
  await line(`\x1bb${ctrl('k')}${ctrl('a')}${ctrl('y')} `, ':two translate one');
  await line(`${ctrl('u')}${ctrl('d')}${ctrl('e')}${KEY.left}${KEY.left}${KEY.backspace}é`, ':ranslate oée');
  await terminal.press(`${ctrl('e')}${ctrl('u')}rev\t`, 'reverse-continue  reverse-next  reverse-step');
  await terminal.press(KEY.escape, '? help');
});

test('the help scrolls and searches, and every pane can be enlarged', async () => {
  const terminal = await launch(['self-map']);
  await terminal.press('?', 'take one hardware step');
  await terminal.press('/rmap\r', 'every virtual address that reaches a frame');
  await terminal.press('q1+', 'ring 0 obeys read-only pages');
  for (const [key, title] of Object.entries({
    2: 'TLB',
    3: 'Memory',
    4: 'Walk log',
    5: 'Program',
    6: 'Tables',
    7: 'Breakpoints',
    8: 'Diagram',
  })) {
    await terminal.press(
      key,
      () => terminal.lines[1].startsWith(`┌ ${key} ${title}`) && terminal.lines[22].startsWith('└'),
    );
  }
});

test('a large terminal shows all eight panes', async () => {
  const terminal = await launch(['higher-half'], { columns: 200, rows: 50 });
  expect(terminal.text.match(/┌ \d [A-Z]/g)).toHaveLength(8);
  expect(terminal.lines.at(-2)).toMatch(/^└─{198}┘$/);
});

test('at 80×24 the diagram is one key away, stays for the steps, and can be drawn in ASCII', async () => {
  const terminal = await launch(['first-walk', '--ascii']);
  expect(terminal.text).not.toContain('8 Diagram');
  expect(await terminal.press('dn', 'which holds 6c6c6548')).toMatch(
    /CR3 -->\+ 12345000 -+\+ \+->\+ 12344000/,
  );
  expect(terminal.text).toMatch(/^[ -~\n]*$/);
  expect(terminal.cellOf('12344000 -').getFgColor()).toBe(terminal.cellOf('PT 1000000000').getFgColor());
  expect(await terminal.press('d', '1 Registers')).not.toContain('8 Diagram');
});

test('the registers get the room that an empty TLB does not need, and zero rows fold', async () => {
  const terminal = await launch(['first-walk'], { columns: 170, rows: 48 });
  expect(terminal.text).toContain('privilege: 0 is the kernel, 3 is user mode');
  expect(terminal.text).toMatch(/⋮ {2}zeros, from 12345020 to 12345fef.*\n│12345ff0 .* 03 50 34 12/);
  await terminal.press(KEY.down.repeat(5), /12345050 \[00 00 00 00\].*\n│12345060.*\n.*zeros, from 12345070/);
});

test('a paste without CR0 has no known mode, and what it lacks is not called missing memory', async () => {
  const terminal = await launch(['first-walk']);
  await terminal.press(
    '\x1b[200~(qemu) xp /8wx 0x1000\n0000000000001000: 0x00002003 0x00000000 0x00000000 0x00000000\n0000000000001010: 0x00000000 0x00000000 0x00000000 0x00000000\n\x1b[201~',
    'mode unknown',
  );
  await terminal.press('g5000\r', '00005000 is absent: the source does not hold it');
  expect(terminal.text).toContain('CR0 unknown');
});

test('a core is ready to step, and a 5-level walk fits 80 columns', async () => {
  const terminal = await launch([
    new URL('../data/images/linux-x86_64-5level.core.gz', import.meta.url).pathname,
  ]);
  expect(terminal.text).toContain('does not hold EFER');
  await terminal.press(
    ':walk 0xda00000000f000\rssss',
    /read da00000000f000 = ?▸PML5 218 .*PML4 0 .*PDPT 0 .*PD 0 .*PT 15 .*offset 000/,
  );
});

test.each(LESSONS)('%s keeps its frame at 80×24 from start to end', async (lesson) => {
  const terminal = await launch([lesson]);
  for (let access = 0; access < 3; access++) {
    terminal.type('ssssssn');
    await terminal.settled();
    expect(terminal.lines.filter((line) => /^[┌│└]/.test(line)).map((line) => [...line].length)).toEqual(
      Array(18).fill(80),
    );
  }
  await terminal.press('cq', () => terminal.emulator.buffer.active.type === 'normal');
  expect((await terminal.exited).exitCode).toBe(0);
});

test('on an entry without flags, the keys for flags say so and leave the chosen one alone', async () => {
  const setUp = ['machine arm32', 'poke32 0x4004 0x100c02', 'set ttbr0 0x4000', 'set sctlr 1'];
  const terminal = await launch(commands(...setUp));
  await terminal.press('g4000\rvl', 'this entry has no flags');
  const [, first] = /· (\w+), bit/.exec(await terminal.press('j', /· \w+, bit/));
  await terminal.press('l', new RegExp(`· (?!${first},)\\w+, bit`));
  await terminal.press('k ', 'this entry has no flags');
});
