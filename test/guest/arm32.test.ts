import { join } from 'node:path';
import { expect, test } from 'vitest';
import { attachTo, startHeld } from '../support/attached.ts';
import { describeCases } from '../support/case-kernels.ts';
import { debugging, ofType } from '../support/session.ts';
import { compiled, symbolsOf } from '../support/toolchain.ts';
import { runUntil, runUntilShown } from './run/running.ts';

const BOARDS = {
  virt: ['-mcpu=cortex-a15', '-DRAM=0x40000000u', '-Wl,-Ttext=0x40010000'],
  raspi2b: ['-mcpu=cortex-a7', '-DRAM=0u', '-Wl,-Ttext=0x8000'],
  raspi0: ['-mcpu=arm1176jzf-s', '-DARM1176', '-DRAM=0u', '-Wl,-Ttext=0x8000'],
};
const CLANG =
  '--target=arm-none-eabi -mfloat-abi=soft -O1 -g -ffreestanding -nostdlib -fuse-ld=lld -Wl,-e,start,-N';

/** Returns the QEMU command. */
function build(board, ...mistakes) {
  const source = join(import.meta.dirname, 'kernels/arm32.c');
  const words = [...CLANG.split(' '), ...BOARDS[board], ...mistakes.map((name) => `-D${name}`)];
  const kernel = compiled('kernel.elf', [source], (path) => [['clang', ...words, '-o', path, source]]);
  const memory = board === 'virt' ? ['-m', '16'] : [];
  return ['qemu-system-arm', '-M', board, ...memory, ...'-display none -nic none -kernel'.split(' '), kernel];
}

async function start(command) {
  const { child, folder, socket } = await startHeld([...command, '-monitor', 'stdio']);
  return { child, folder, debug: await attachTo(socket) };
}

const functionsIn = (frames) => frames.map((frame) => frame.function);

describeCases('a 32-bit Arm kernel', () => {
  test.each([
    ['virt', 'LPAE', 'tables', '0x9', /access flag/],
    ['virt', 'NO_DACR', 'register', '0x9', /DACR is 0/],
    ['virt', 'UNALIGNED_TABLE', 'register', '0x5', /not aligned to 16384/],
    ['virt', 'SPLIT', 'register', undefined, /TTBCR.N 0/],
    ['raspi2b', 'CLOSED_DOMAIN', 'register', '0xb', /domain 3/],
    ['raspi2b', 'NEVER_EXECUTE', 'tables', '0xd', /XN set/],
    ['raspi0', 'NO_ACCESS', 'tables', '0xf', /AP 0/],
  ])('on %s, %s is diagnosed', async (board, mistake, verdict, observed, says) => {
    const { status, records } = await runUntil(build(board, mistake), ['why']);
    expect(records.at(-1)).toMatchObject({
      verdict,
      ...(observed && { observed }),
      message: expect.stringMatching(says),
    });
    expect(status).toBe(1);
  });

  test('a recording gives the instruction that the log leaves out, its callers and the writer', async () => {
    const { records } = await runUntil(build('virt', 'WIPED'), ['bt', 'who']);
    expect(functionsIn(ofType(records, 'frame')).slice(0, 3)).toEqual(['store', 'work', 'main']);
    expect(functionsIn(ofType(records, 'writer')[0].frames)[0]).toBe('work');
  });

  test.each(['virt', 'raspi2b'])('on %s, a handler without a stack is a trap loop', async (board) => {
    const { records } = await runUntil(build(board, 'DEMAND_PAGING', 'NO_STACK'), ['why']);
    expect(records[0]).toMatchObject({ type: 'stop', reason: 'trap-loop' });
    expect(records.at(-1)).toMatchObject({ va: '0x90001000', observed: '0x7' });
  });

  test.each([
    ['raspi2b', 'HIGH_VECTORS', /trap loop because the handler at 0xffff0010 cannot be fetched/],
    [
      'raspi2b',
      'HANDLER_STORES',
      /because the handler itself faults at 0x\w+, on the same write of 0x90000000/,
    ],
    ['raspi2b', 'HANDLER_RETURNS', /because the handler returns .* without mending its write of 0x90000000/],
    ['virt', 'HIGH_VECTORS', /trap loop because the handler at 0xffff0010 cannot be fetched/],
  ])('on %s, `why` says that %s made the loop', async (board, mistake, says) => {
    const { records } = await runUntil(build(board, 'NO_HEAP', mistake), ['why']);
    expect(records.at(-1)).toMatchObject({ va: '0x90000000', message: expect.stringMatching(says) });
  });

  test.each([
    [['THUMB', 'UNDEFINED="udf #254"']],
    [['THUMB', 'UNDEFINED="vmov s0, r0"']],
    [['UNDEFINED="vmov s0, r0"']],
  ])('the undefined instruction of %j is found', async (macros) => {
    const { records } = await runUntil(build('raspi2b', ...macros), ['bt']);
    expect(ofType(records, 'frame')[0].function).toBe('refused');
  });

  test('a board with a fixed number of CPUs is not offered a recording, and is refused one', async () => {
    const command = build('raspi2b', 'NO_HEAP', 'HIGH_VECTORS');
    const { records, stderr } = await runUntil(command, ['bt', 'who']);
    expect(records.at(-1).message).toMatch(/several CPUs.*watch PA/);
    expect(JSON.stringify(records) + stderr).not.toMatch(/--record|a recording has/);
    const refused = await runUntil(command, [], ['--record']);
    expect(refused.status).toBe(2);
    expect(JSON.stringify(refused.records) + refused.stderr).toMatch(/always has several CPUs.*watch PA/s);
  });

  test('demand paging is left alone', async () => {
    const { status, records } = await runUntil(
      build('virt', 'DEMAND_PAGING'),
      ['faults'],
      ['--timeout', '1'],
    );
    expect(ofType(records, 'guest-fault')).toMatchObject([{ va: '0x90001000', recovered: true }]);
    expect(status).toBe(0);
  });

  test.each([
    ['STALE', [{ rule: 'missing-invalidation', va: '0x90000000' }]],
    ['FLUSHED', []],
  ])('the sanitizer follows %s', async (variant, findings) => {
    const command = build('virt', variant);
    // The monitor shows a CPU that waits with its PC just after the `wfi`.
    const { halt } = symbolsOf(command.at(-1), 'llvm-nm');
    const isHalted = new RegExp(`R15=${(halt + 4n).toString(16)}`);
    const { records } = await runUntilShown(isHalted, command, [], ['--sanitize']);
    expect(ofType(records, 'finding')).toMatchObject(findings);
  });

  test('`break fault` stops an attached ARM11 that has not set XP', async () => {
    const { debug } = await start(build('raspi0', 'LEGACY', 'CLOSED_DOMAIN'));
    expect(await debug.last('break fault', 'guest continue', 'why')).toMatchObject({
      va: '0x90000000',
      observed: '0xb',
      fix: ['set dacr.d3 1'],
    });
  });

  test.each([
    ['CLOSED_DOMAIN', 'short descriptors'],
    ['LPAE', 'LPAE'],
  ])('`roots` finds the root in a core of %s', async (mistake, mode) => {
    const { child, folder, debug } = await start(build('virt', mistake));
    await debug.run('break fault', 'guest continue');
    const root = BigInt(await debug.value('get ttbr0')) & 0xffff_ffffn;
    const [core, ended] = [join(folder, 'core'), new Promise((done) => child.on('exit', done))];
    child.stdin.write(`dump-guest-memory ${core}\nquit\n`);
    await ended;
    const [best] = ofType(await (await debugging(`load ${core}`)).run('roots'), 'root');
    expect([BigInt(best.pa), best.mode]).toEqual([root, mode]);
  });
});
