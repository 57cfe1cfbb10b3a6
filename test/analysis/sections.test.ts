import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { runUntilShown } from '../guest/run/running.ts';
import { cKernel } from '../support/c-kernels.ts';
import { describeCases } from '../support/case-kernels.ts';
import { scratch } from '../support/files.ts';
import { debugging, hex, ofType } from '../support/session.ts';

const { path, write } = scratch();
const OFFSET = 0xffffffff80000000n;
const SOURCE = `
.text
.globl _start
.type _start, @function
_start:
.set n, 0
.rept 2048
.long (n * 0x9e3779b1 + 0x12345678) & 0xffffffff
.set n, n + 1
.endr
.size _start, 8192
.section .rodata
.fill 4096, 1, 7
.section .init.text, "ax"
.fill 4096, 1, 0x90
.data
.type kernel_table, @object
kernel_table: .quad 0x4000
.size kernel_table, 8
.balign 4096
.bss
.type pool, @object
pool: .skip 0x3000
.size pool, 0x3000
`;
const SCRIPT = `SECTIONS { . = ${hex(OFFSET + 0x100000n)}; .text : AT(0x100000) { *(.text) } .rodata : { *(.rodata) }
  .init.text : { *(.init.text) } .data : { *(.data) } .bss : { *(.bss) } }`;
/** From 0x100000. The init section has been given up. */
const PAGES = ['P', 'P', 'P NX', '', 'P W NX', 'P W NX', 'P W NX', 'P W NX'];
const page = (index, flags, frame = index) =>
  flags
    ? `entry 0x4000 ${256 + index} ${hex(0x100000 + frame * 0x1000)} ${flags}`
    : `poke64 ${hex(0x4000 + (256 + index) * 8)} 0`;

const kernel = (...edits) =>
  debugging(
    ['set cr4 0x20', 'set efer 0xd00', 'set cr3 0x1000', `load ${path('image')} at 0x100000`],
    ['entry 0x1000 511 0x2000 P W U', 'entry 0x2000 510 0x3000 P W U', 'entry 0x3000 0 0x4000 P W U'],
    PAGES.map((flags, index) => page(index, flags)),
    ['set cr0 0x80010011', `set ip ${hex(OFFSET + 0x100010n)}`, `symbols ${path('kernel')}`],
    edits,
  );
const ofSections = (records) => ofType(records, 'finding').filter(({ rule }) => rule.startsWith('section-'));

describeCases('sections', () => {
  beforeAll(() => {
    execFileSync('clang', ['--target=x86_64-linux-gnu', '-c', write('k.s', SOURCE), '-o', path('k.o')]);
    execFileSync('ld.lld', ['-T', write('k.ld', SCRIPT), path('k.o'), '-o', path('kernel')]);
    execFileSync('ld.lld', ['-T', path('k.ld'), path('k.o'), '--oformat=binary', '-o', path('image')]);
  });

  test.each([
    ['nothing', [], []],
    ['a process without the kernel', ['set cpl 3', 'set ip 0x1000', 'poke64 0x1ff8 0'], []],
    ['read-only data under a clear CR0.WP', ['set cr0.wp 0', page(5, 'P NX')], []],
    ['a patched instruction', ['poke32 0x100100 0x90909090'], []],
    ['a .bss that has outgrown its mapping', [page(6, ''), page(7, '')], ['error section-unmapped']],
    ['a guard page', [page(6, '')], ['note section-unmapped']],
    ['constants that are left out', [page(2, '')], ['warning section-unmapped']],
    ['code with NX', [page(1, 'P NX')], ['error section-rights']],
    ['read-only data', [page(4, 'P NX')], ['warning section-rights']],
    ['data for user mode', [page(4, 'P W U NX')], ['warning section-rights']],
    ['writable constants', [page(2, 'P W NX')], ['note section-rights']],
    ['code in the wrong frame', [page(1, 'P', 2)], ['error section-contents']],
    ['overwritten constants', ['fill32 0x102000 1024 0'], ['warning section-contents']],
  ])('check on %s', async (_, edits, expected) => {
    const findings = ofSections(await (await kernel(...edits)).run('check'));
    expect(findings.map(({ severity, rule }) => `${severity} ${rule}`)).toEqual(expected);
  });

  test('map, rmap and tree name what they show', async () => {
    const machine = await kernel('entry 0x4000 0 0x106000 P NX');
    expect((await machine.run('map')).map(({ sections, symbol }) => [sections, symbol])).toEqual([
      [['.bss'], 'pool+0x1000'],
      [['.text'], undefined],
      [['.rodata'], undefined],
      [['.data', '.bss'], undefined],
    ]);
    await machine.run('rmap 0x105008');
    expect(machine.text).toContain('.bss (pool+0x8)');
    await machine.run('tree');
    expect(machine.text).toMatch(/PT 00004000 {2}kernel_table/);
  });

  test.each(['x86-32', 'x86-64', 'riscv64'])('a healthy %s kernel draws no error', async (name) => {
    const { path: elf, qemu } = cKernel(name);
    const { records } = await runUntilShown(/^ok$/m, qemu, ['check', 'map'], ['--symbols', elf]);
    expect(ofSections(records).filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(records.flatMap(({ sections = [] }) => sections)).toContain('.text');
  });
});
