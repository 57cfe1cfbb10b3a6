import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { NotFetched } from '../../../src/core/memory-source.ts';
import { Symbols } from '../../../src/sources/symbols/symbols.ts';
import { unwind } from '../../../src/sources/symbols/unwind/unwind.ts';
import { foldedFrameLines } from '../../../src/text/frames.ts';
import { runUntil, runUntilShown } from '../../guest/run/running.ts';
import { attachTo, startHeld } from '../../support/attached.ts';
import { cKernel } from '../../support/c-kernels.ts';
import { describeCases } from '../../support/case-kernels.ts';
import { ROOT, scratch } from '../../support/files.ts';
import { until } from '../../support/qemu.ts';
import { Debugger, debugging, ofType } from '../../support/session.ts';
import { compiled, isInstalled } from '../../support/toolchain.ts';

const { path, write } = scratch();
const MACHINES = {
  x86: { flags: '-m32 -mno-sse', target: 'i386', load: '0x100000', qemu: 'x86_64' },
  riscv64: {
    flags: '-march=rv64imafdc -mcmodel=medany',
    target: 'riscv64',
    load: '0x80000000',
    qemu: 'riscv64 -M virt -bios none',
  },
  aarch64: {
    flags: '-mgeneral-regs-only',
    target: 'aarch64',
    load: '0x40100000',
    qemu: 'aarch64 -M virt -cpu max',
  },
};
const [SOURCE, SCRIPT] = ['calls.c', 'calls.ld'].map((name) => join(ROOT, 'test/guest/kernels', name));
const CHAIN = ['leaf', 'middle', 'outer', 'kmain', '_start'];
const POINTERS = '-fno-omit-frame-pointer -fno-asynchronous-unwind-tables -fno-unwind-tables';
const RUN_MS = 20;

const gccFor = (name) => (name === 'x86' ? 'x86_64-linux-gnu-gcc' : `${name}-linux-gnu-gcc`);
const lacks = (name, compiler) => compiler === 'gcc' && !isInstalled(gccFor(name));

function build(name, compiler, options, end = 0) {
  const { flags, target, load, qemu } = MACHINES[name];

  const driver =
    compiler === 'gcc'
      ? gccFor(name)
      : `clang --target=${target}-linux-gnu${name === 'riscv64' ? ' -mno-relax' : ''}`;
  const words = `${driver} ${flags} ${options} -DEND=${end} -ffreestanding -fno-pic -c`.split(' ');
  const relaxation = name === 'riscv64' ? ['-mno-relax'] : [];
  const elf = compiled('calls.elf', [SOURCE, SCRIPT], (output) => [
    [...words, ...relaxation, SOURCE, '-o', `${output}.o`],
    ['ld.lld', `--defsym=LOAD=${load}`, '-T', SCRIPT, '-N', `${output}.o`, '-o', output],
  ]);
  const starts = [...execFileSync('nm', ['-n', elf], { encoding: 'utf8' }).matchAll(/^(\w+) t (\w+)$/gim)];
  return {
    elf,
    command: [
      ...`qemu-system-${qemu} -nic none -display none -no-reboot -no-shutdown -kernel`.split(' '),
      elf,
    ],
    nameAt: (va) => starts.findLast(([, start]) => BigInt(`0x${start}`) <= va)?.[2],
  };
}

/** Attaches, and lets the guest run until it is in one of those functions. */
async function stoppedIn({ command, nameAt }, functions) {
  const guest = await attachTo((await startHeld(command)).socket);
  await until(async () => {
    await guest.run('guest continue');
    // A stop that follows at once would leave it no time to get through its firmware.
    await sleep(RUN_MS);
    await guest.run('guest stop');
    return functions.includes(nameAt(guest.session.machine.get('ip')));
  });
  return guest;
}

/** Fetches what it needs, as a caller of the unwinder does. */
async function unwound({ session: { machine, guest } }, symbols, options) {
  const [general] = guest.latest.snapshot.reading.cpus;
  for (;;) {
    try {
      return unwind(
        symbols,
        machine.architecture.name,
        general,
        (va, size) => machine.peekVirtual(va, size),
        options,
      );
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      await error.fetch();
    }
  }
}

const namesOf = ({ nameAt }, frames) => frames.map(({ lookupAddress }) => nameAt(lookupAddress));
const functionsIn = (records) => ofType(records, 'frame').map((frame) => frame.function);

describeCases('unwinding', () => {
  const ways = Object.keys(MACHINES).flatMap((name) => [
    [name, 'clang', '-O2 -g -fomit-frame-pointer -fno-asynchronous-unwind-tables -fno-unwind-tables'],
    [name, 'gcc', '-O2 -fomit-frame-pointer -fasynchronous-unwind-tables'],
    [name, 'clang', `-O0 ${POINTERS}`],
    [name, 'gcc', `-O2 ${POINTERS}`],
  ]);
  test.for(ways)(
    'is right at every instruction on %s, from %s %s',
    async ([name, compiler, options], { skip }) => {
      if (lacks(name, compiler)) skip();
      const kernel = build(name, compiler, options);
      const guest = await stoppedIn(kernel, CHAIN.slice(0, -1));
      await guest.run(`symbols ${kernel.elf}`);
      const hasTables = !options.includes(POINTERS);
      // Without symbols, nothing shows that an x86 function keeps no frame, as gcc's leaves do not.
      const alsoBare = !hasTables && !(name === 'x86' && compiler === 'gcc');
      for (
        const seen = new Set();
        !seen.has(guest.session.machine.get('ip'));
        await guest.run('guest step')
      ) {
        const ip = guest.session.machine.get('ip');
        seen.add(ip);
        const expected = CHAIN.slice(CHAIN.indexOf(kernel.nameAt(ip)));
        const frames = await unwound(guest, guest.session.symbols);
        expect(namesOf(kernel, frames), ip.toString(16)).toEqual(expected);
        expect(frames.map(({ isGuess }) => isGuess)).toEqual(
          expected.map((_, index) => index > 0 && !hasTables),
        );
        if (alsoBare)
          expect(namesOf(kernel, await unwound(guest, new Symbols())), `bare ${ip.toString(16)}`).toEqual(
            expected,
          );
      }
    },
  );

  test.for([
    ['clang', `-O0 ${POINTERS}`, 1],
    ['gcc', `-O2 ${POINTERS}`, 1],
    ['gcc', '-O2 -g -fno-omit-frame-pointer', 1],
    ['gcc', '-O2 -g -fno-omit-frame-pointer', 2],
  ])(
    "finds a trap's callers from within its handler: %s %s, END=%i",
    async ([compiler, options, end], { skip }) => {
      if (lacks('riscv64', compiler)) skip();
      const kernel = build('riscv64', compiler, options, end);
      const guest = await stoppedIn(kernel, ['hang']);
      await guest.run(`symbols ${kernel.elf}`);
      const trappedAt = { ip: guest.session.machine.get('mepc') };
      const frames = await unwound(guest, guest.session.symbols, { trappedAt });
      expect(namesOf(kernel, frames)).toEqual([end === 1 ? 'leaf' : undefined, ...CHAIN.slice(1)]);
      expect(frames.map(({ isGuess }) => isGuess)).toEqual([false, true, true, true, true]);
    },
  );

  test.each([
    ['x86', 1],
    ['riscv64', 1],
    ['riscv64', 2],
    ['aarch64', 1],
  ])('bt starts at the fault on %s, END=%i', async (name, end) => {
    const { elf, command } = build(name, 'clang', '-O1 -g -fno-omit-frame-pointer', end);
    const { records } = await runUntil(command, ['bt'], ['--symbols', elf]);
    expect(functionsIn(records)).toEqual([end === 1 ? 'leaf' : null, ...CHAIN.slice(1)]);
  });

  test.each(Object.keys(MACHINES))('bt reads a core, and pasted registers, of %s', async (name) => {
    const kernel = build(name, 'clang', '-O0 -g');
    const guest = await stoppedIn(kernel, ['leaf', 'middle']);
    const expected = CHAIN.slice(CHAIN.indexOf(kernel.nameAt(guest.session.machine.get('ip'))));
    const core = path(`${name}.core`);
    const { connection } = guest.session.guest.stub;
    await connection.monitor(`dump-guest-memory ${core} ${MACHINES[name].load} 0x10000`);
    const text = await connection.monitor('info registers');
    const opened = await debugging(`load ${core}`, `symbols ${kernel.elf}`);
    expect(functionsIn(await opened.run('bt'))).toEqual(expected);
    await opened.run(`load ${write(`${name}.txt`, text)}`);
    expect(functionsIn(await opened.run('backtrace'))).toEqual(expected);
  });

  test.each(['x86-32', 'x86-64', 'riscv64'])(
    "a fault in user mode has none of the kernel's frames on %s",
    async (name) => {
      const kernel = cKernel(name, 1);
      const frames = ofType(
        (await runUntil(kernel.qemu, ['bt'], ['--symbols', kernel.path])).records,
        'frame',
      );
      expect(frames.map(({ ip }) => ip)).toEqual([kernel.case.firstFault.pc]);
    },
  );

  test('a higher-half kernel in long mode unwinds', async () => {
    const kernel = cKernel('x86-64');
    const { records } = await runUntilShown(/^ok$.*HLT=1/ms, kernel.qemu, ['bt'], ['--symbols', kernel.path]);
    expect(functionsIn(records).slice(0, 3)).toEqual(['halt', 'finish', 'kmain']);
  });
});

/** x86 code that is all calls, and a stack whose record at `va` leads to `next(va)`. */
const stackWhere = (next) => (va, size) => {
  if (va < 0x8000n) return size === 1 ? 0xe8n : 0n;
  return va % 8n === 0n ? next(va) : 0x2000n;
};
const REGISTERS = { eip: 0x1000n, esp: 0x8000n, ebp: 0x8000n };

test('a chain that loops ends, and an endless one is cut', () => {
  const depthOf = (next, options) =>
    unwind(new Symbols(), 'x86', REGISTERS, stackWhere(next), options).length;
  expect(depthOf((va) => va)).toBe(2);
  expect(depthOf((va) => va + 8n, { depth: 10 })).toBe(10);
});

test('an ip after the instruction is looked up within it, as return addresses are', () => {
  const frames = unwind(
    new Symbols(),
    'x86',
    REGISTERS,
    stackWhere(() => 0n),
    { isAfter: true },
  );
  expect(frames.map(({ lookupAddress }) => lookupAddress)).toEqual([0xfffn, 0x1fffn]);
});

test('a recursion is shown once', () => {
  const ips = [1n, ...Array.from({ length: 30 }, () => [2n, 3n]).flat(), 4n];
  const frames = ips.map((ip) => ({ ip }));
  expect(foldedFrameLines(frames, new Symbols()).flat()).toEqual([
    '#0   00000001',
    '#1   00000002',
    '#2   00000003',
    '#3 to #60 repeat #1 to #2',
    '#61  00000004',
  ]);
});

test('bt says what it needs', async () => {
  expect((await new Debugger().error('bt')).message).toContain('ip is not known');
});
