// Addresses are expected where llvm-nm says, and values and lines as the kernels' sources have them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startHeld } from '../support/attached.ts';
import { C_KERNELS, cKernel } from '../support/c-kernels.ts';
import { describeCases } from '../support/case-kernels.ts';
import { commands, mmudbg, scratch } from '../support/files.ts';
import { hex, ofType } from '../support/session.ts';
import { runUntilShown } from './run/running.ts';

const files = scratch();

/** It counts in the unused entry 5 of its directory, at 0x200014, and only ever through the self-map. */
const SELF_MAPPED = `
  .long 0x1badb002, 0, -0x1badb002
  .globl start
start:
  movl $0x83, 0x200000; movl $0x200003, 0x200ffc
  mov $0x10, %eax; mov %eax, %cr4
  mov $0x200000, %eax; mov %eax, %cr3
  mov $0x80000011, %eax; mov %eax, %cr0
1:addl $2, 0xfffff014
  jmp 1b
`;

describeCases('`watch` on a live guest', () => {
  test.each([
    ['x86-32', 0],
    ['x86-64', 2],
    ['riscv64', 0],
    ['aarch64', 2],
  ])('stops at each store of an attached %s at -O%i', async (name, level) => {
    const { path, qemu, case: known } = cKernel(name, 0, level);
    const { socket } = await startHeld(qemu);
    const pool = BigInt(`0x${/^(\w+) . pool$/m.exec(execFileSync('llvm-nm', [path]))[1]}`);
    const pa = hex(pool - BigInt(/OFFSET=(\w+)/.exec(known.build)[1]) + 0x100n);
    const source = readFileSync(join(C_KERNELS, known.kernel), 'utf8').split('\n');
    const lineOf = (text) => source.findIndex((line) => line.includes(text)) + 1;

    // From version 10, QEMU finishes a whole `rep stos` before it stops.
    const major = Number(/version (\d+)/.exec(execFileSync(qemu[0], ['--version']))[1]);
    const values = name.startsWith('x86') && major >= 10 ? ['0x0', '0x5a5a5a5a'] : ['0x0', '0x5a', '0x5a5a'];
    const script = commands(`watch ${pa}`, ...values.slice(1).map(() => 'guest continue 20'));
    const records = mmudbg(['--json', '--attach', socket, '--symbols', path, ...script]).records();
    const frames = [
      { function: 'memset', line: lineOf(name.startsWith('x86') ? 'rep stos' : '*at++ = byte') },
      { function: 'free_page', line: lineOf('memset(page, 0x5a') },
      { function: 'kmain', line: lineOf('free_page(pool[i])') },
    ];
    const told = records.filter(({ type }) => type === 'stop' || type === 'writer');
    expect(
      told.map((each) => (each.frames ? { ...each, frames: each.frames.slice(0, 3) } : each)),
    ).toMatchObject(
      values
        .slice(1)
        .flatMap((after, index) => [{ reason: 'watch' }, { pa, before: values[index], after, frames }]),
    );
  });

  test('sees a store through the self-map under `run`, and tells what it may miss', async () => {
    const elf = files.path('self-mapped.elf');
    const target = '--target=i386-linux-gnu -nostdlib -static -fuse-ld=lld'.split(' ');
    const link = '-Wl,-N,-e,start,-Ttext=0x100000,--build-id=none';
    execFileSync('clang', [...target, link, files.write('self-mapped.s', SELF_MAPPED), '-o', elf]);
    const { records, stderr } = await runUntilShown(
      /CR0=8/,
      [...'qemu-system-i386 -smp 2 -nic none -display none -kernel'.split(' '), elf],
      ['watch 0x200014', 'guest continue 20'],
    );
    expect(ofType(records, 'stop').map(({ reason }) => reason)).toEqual(['paused', 'watch']);
    const [{ pa, before, after }] = ofType(records, 'writer');
    expect([pa, BigInt.asUintN(32, BigInt(after) - BigInt(before))]).toEqual(['0x200014', 2n]);
    expect(stderr + JSON.stringify(records)).toMatch(/a later one.*several CPUs/s);
  });
});
