import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { awaitGuest } from '../../src/session/guest-control.ts';
import { attachTo } from '../support/attached.ts';
import { commands, mmudbg, startMmudbg } from '../support/files.ts';
import { askStub, boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';
import { hex, ofType } from '../support/session.ts';

const attached = (guest, ...lines) =>
  startMmudbg(['--attach', guest.socket, '--json', ...commands(...lines)]).finished;

/** As `attached` gives them, but in this process, where an error fails the test. */
async function recordsFrom({ socket }, ...lines) {
  const debug = await attachTo(socket);
  const records = [
    ...debug.found,
    ...(await debug.run(...lines)),
    ...(await debug.perform(awaitGuest(debug.session))),
  ];
  await debug.session.leave();
  return records;
}

async function qemuLeaves(guest) {
  const lines = (await guest.monitor('info tlb')).trim().split(/\r?\n/);
  return lines.map((line) =>
    line
      .split(/:? /)
      .slice(0, 2)
      .map((digits) => hex(BigInt(`0x${digits}`))),
  );
}

describeGuests('x86', 'a healthy guest', () => {
  test.each([
    ['i386', []],
    ['x86_64', []],
    ['x86_64', ['LONG']],
  ])('under %s %j has the leaves of `info tlb`, and runs on afterwards', async (binary, variants) => {
    const guest = await boot('x86', { binary, variants });
    await guest.untilPaging();
    const records = await recordsFrom(guest, 'get cr3', 'get gdtr', 'map leaves', 'check');
    expect(ofType(records, 'register').map(({ value }) => value)).toEqual([
      hex(guest.symbols.root),
      hex(guest.symbols.gdt),
    ]);
    expect(ofType(records, 'leaf').map(({ va, pa }) => [va, pa])).toEqual(await qemuLeaves(guest));
    expect(ofType(records, 'finding').filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(await guest.status()).toBe('running');
  });

  test('at reset it has paging off, and stays paused', async () => {
    const guest = await boot('x86', { options: ['-S'] });
    const [ip, access, stop] = await recordsFrom(guest, 'get ip', 'read8 0xfffffff0', 'guest step');
    expect(ip.value).toBe('0xfffffff0');
    // The reset vector holds a far jump.
    expect(access).toMatchObject({ tlb: 'bypass', value: '0xea' });
    expect(stop).toMatchObject({ type: 'stop', reason: 'step', ip: '0xfe05b' });
    expect(await guest.qmp('query-status')).toMatchObject({ running: false });
  });

  test('it is reached over TCP, and each of its CPUs has registers of its own', async () => {
    const finder = createServer().listen(0, '127.0.0.1');
    await once(finder, 'listening');
    const { port } = finder.address();
    await once(finder.close(), 'close');
    const guest = await boot('x86', {
      binary: 'x86_64',
      options: ['-smp', '2'],
      stub: `tcp:127.0.0.1:${port}`,
    });
    await guest.untilPaging();
    for (const address of [`:${port}`, `localhost:${port}`]) {
      const records = await recordsFrom({ socket: address }, 'get cr0.pg', 'cpu 1', 'get cr0.pg');
      expect(records.map(({ value }) => value)).toEqual(['0x1', '0x0']);
    }
  });

  test('edits and accessed bits never reach it, and devices are not read', async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    await guest.qmp('stop');
    const pte = hex(guest.symbols.table + 4n * 0x300n);
    const before = await guest.monitor(`xp /1wx ${pte}`);
    const peeks = ofType(
      await recordsFrom(
        guest,
        'write 0x300000 0x1234',
        `peek32 ${pte}`,
        'peek32 0x300000',
        'peek32 0xfed00000',
        'peek8 0xb8000',
      ),
      'peek',
    );
    expect(peeks.map(({ value }) => value)).toEqual(['0x300063', '0x1234', null, null]);
    expect(await guest.monitor(`xp /1wx ${pte}`)).toBe(before);
    expect(await guest.monitor('xp /1wx 0x300000')).toContain('0x00000000');
  });

  test('after it has run, its memory is read anew and the TLB is empty', async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    const peek = `peek32 ${hex(guest.symbols.counter)}`;
    const records = await recordsFrom(
      guest,
      peek,
      'read 0x300000',
      'guest continue 1',
      peek,
      'stats',
      'guest continue',
      'guest stop',
    );
    const [first, second] = ofType(records, 'peek');
    expect(second.value).not.toBe(first.value);
    expect(ofType(records, 'stats')).toMatchObject([{ used: 0 }]);
    expect(ofType(records, 'stop').map(({ reason }) => reason)).toEqual(['paused', 'paused']);
  });

  test.each(['0', '1'])(
    "the stub's memory mode is left at %s, and multiprocess mode does no harm",
    async (mode) => {
      const guest = await boot('x86');
      await guest.untilPaging();
      await askStub(guest.socket, 'qSupported:multiprocess+', `Qqemu.PhyMemMode:${mode}`, 'D;1');
      expect(await recordsFrom(guest, 'translate 0x5000')).toMatchObject([{ pa: '0x5000' }]);
      expect(await guest.status()).toBe('running');
      expect(await askStub(guest.socket, 'qqemu.PhyMemMode')).toEqual([mode]);
    },
  );

  test('`save` makes a file that opens without QEMU', async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    const file = join(guest.folder, 'report.mmu');
    const live = await recordsFrom(guest, `save ${file}`, 'map', 'regs');
    guest.child.kill('SIGKILL');
    const saved = mmudbg([file, '--json', ...commands('map', 'regs', 'peek32 0x300000')]).records();
    expect(saved).toEqual([...live, { type: 'peek', pa: '0x300000', value: null }]);
  });

  test.each([[[]], [['-p']], [['-z']]])('its core, dumped with %j, has the same leaves', async (flags) => {
    const guest = await boot('x86');
    await guest.untilPaging();
    await guest.qmp('stop');
    const core = join(guest.folder, 'core');
    await guest.monitor(['dump-guest-memory', ...flags, core].join(' '));
    expect(
      mmudbg([core, '--json', '-e', 'map leaves'])
        .records()
        .map(({ va, pa }) => [va, pa]),
    ).toEqual(await qemuLeaves(guest));
  });
});

describeGuests('x86', 'a page fault', () => {
  test.each([
    ['i386', []],
    ['x86_64', []],
    ['x86_64', ['LONG']],
  ])('under %s %j stops at the handler, within the range, ready to be stepped', async (binary, variants) => {
    const guest = await boot('x86', { binary, variants: ['FAULTS', ...variants], options: ['-S'] });
    await guest.qmp('cont');
    await guest.until(async () => /CR2=0*40/.test(await guest.monitor('info registers')));
    const records = await recordsFrom(
      guest,
      'break fault 0x402000..0x403000',
      'guest continue',
      'why',
      'next',
      'delete',
      'break fault',
      'guest continue',
    );
    const pte = guest.symbols.spare_table + 2n * (variants.length > 0 ? 8n : 4n);
    expect(records).toMatchObject([
      { type: 'stop', reason: 'fault', va: '0x402000', ip: hex(guest.symbols.handler) },
      { type: 'explanation', va: '0x402000', kind: 'write', blame: [hex(pte)] },
      { type: 'access', outcome: 'fault', code: '0x2' },
      { type: 'stop', reason: 'fault' },
      { type: 'stop', reason: 'fault', va: '0x403000' },
    ]);
    // A breakpoint left behind would stop it at its next fault.
    const faultAddress = async () => /CR2=\w+/.exec(await guest.monitor('info registers'))[0];
    const seen = new Set();
    await guest.until(async () => seen.add(await faultAddress()).size > 2);
    expect(await guest.status()).toBe('running');
  });

  test.each([
    ['i386', ['HANGS']],
    ['i386', ['ONCE']],
    ['x86_64', ['ONCE', 'LONG']],
  ])('is caught from reset under %s %j, although it follows lidt at once', async (binary, variants) => {
    const guest = await boot('x86', { binary, variants, options: ['-S'] });
    const records = await recordsFrom(guest, 'break fault', 'guest continue', 'why');
    expect(records).toMatchObject([
      { type: 'stop', reason: 'fault', va: '0x400123', ip: hex(guest.symbols.handler) },
      { kind: 'write', blame: [hex(guest.symbols.spare_table)] },
    ]);
  });

  test.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'])(
    '%s while it runs leaves no breakpoint, and a paused guest paused if QEMU tells that it was',
    async (signal) => {
      const guest = await boot('x86', { variants: ['FAULTS'] });
      await guest.untilPaging();
      await guest.qmp('stop');
      const { child, finished } = startMmudbg([
        '--attach',
        guest.socket,
        ...commands('break fault 0..1', 'guest continue'),
      ]);
      await guest.until(async () => (await guest.status()) !== 'paused');
      child.kill(signal);
      const { status, stderr } = await finished;
      expect(status).toBeGreaterThan(128);
      expect((await guest.status()) === 'running').toBe(!guest.reportsPausing);
      expect(stderr.includes('it has been resumed')).toBe(!guest.reportsPausing);
      const removals = await askStub(
        guest.socket,
        `z1,${guest.symbols.handler.toString(16)},1`,
        'z1,fffffff0,1',
      );
      expect(removals).toEqual(['E22', 'E22']);
    },
  );
});

describeGuests('x86', 'a triple fault', () => {
  test.each([[['BAD_RETURN']], [['CROSSING']], [['NO_GDT']], [['LONG', 'RELATIVE']]])(
    "of %s has the first cause that QEMU's log has",
    async (variants) => {
      const guest = await boot('x86', {
        binary: 'x86_64',
        variants,
        options: ['-S', ...WAITS_ON_TRIPLE_FAULT],
      });
      const log = join(guest.folder, 'int.log');
      await guest.monitor(`logfile ${log}`);
      await guest.monitor('log int');
      const [, explanation] = await recordsFrom(guest, 'guest continue', 'why');
      const [, code, cr2] = /v=0e e=(\w+) .*CR2=(\w+)/.exec(readFileSync(log, 'utf8'));
      expect(explanation).toMatchObject({ va: hex(BigInt(`0x${cr2}`)), code: hex(BigInt(`0x${code}`)) });
    },
  );

  test('is not what a power-off is called', async () => {
    const guest = await boot('x86', { variants: ['POWER_OFF'], options: ['-S', ...WAITS_ON_TRIPLE_FAULT] });
    expect(await recordsFrom(guest, 'guest continue')).toMatchObject([{ reason: 'shutdown' }]);
  });

  test.each(['i386', 'x86_64'])(
    'on enabling paging under %s is traced to the missing identity entry',
    async (binary) => {
      const guest = await boot('x86', {
        binary,
        variants: ['NO_IDENTITY'],
        options: ['-S', ...WAITS_ON_TRIPLE_FAULT],
      });
      const ip = hex(guest.symbols.after_paging);
      const diagnosis = [
        { type: 'stop', reason: 'triple-fault', va: ip },
        {
          type: 'explanation',
          va: ip,
          kind: 'fetch',
          blame: [hex(guest.symbols.root)],
          message: expect.stringMatching(/mapped only at 0xc01.*no IDT/),
        },
      ];
      expect(await recordsFrom(guest, 'guest continue', 'why')).toMatchObject(diagnosis);
      expect(await recordsFrom(guest, 'why')).toMatchObject(diagnosis);
      expect(
        await recordsFrom(guest, 'poke32 $cr3 0x83', 'set cr4.pse 1', 'guest continue', 'guest step'),
      ).toMatchObject([diagnosis[0], diagnosis[0], diagnosis[0]]);
      expect((await attached(guest, 'check')).status).toBe(1);
    },
  );

  test('on a write names that write, although CR2 names the IDT; and so does the interrupt log', async () => {
    const guest = await boot('x86', { variants: ['WILD_WRITE'], options: ['-S', ...WAITS_ON_TRIPLE_FAULT] });
    const log = join(guest.folder, 'int.log');
    await guest.monitor(`logfile ${log}`);
    await guest.monitor('log int');
    const saved = join(guest.folder, 'report.mmu');
    const [, cr2, explanation] = await recordsFrom(
      guest,
      'guest continue',
      'get cr2',
      'why',
      `save ${saved}`,
    );
    const expected = { va: '0xdeadb123', kind: 'write', blame: [hex(guest.symbols.root + 4n * 0x37an)] };
    expect(cr2.value).toBe('0x40');
    expect(explanation).toMatchObject(expected);
    expect(mmudbg([saved, '--json', '-e', 'why']).records()).toMatchObject([expected]);

    const raw = join(guest.folder, 'ram');
    await guest.monitor(`pmemsave 0 0x400000 "${raw}"`);
    await guest.monitor('log none');
    expect(readFileSync(log, 'utf8')).toContain('v=0e e=0002');
    expect(mmudbg([log, '--json', ...commands(`load ${raw} at 0`, 'why')]).records()).toMatchObject([
      expected,
    ]);
  });

  test('without -no-shutdown QEMU exits, and the flags are named', async () => {
    const guest = await boot('x86', { variants: ['NO_IDENTITY'], options: ['-S', '-no-reboot'] });
    expect(await attached(guest, 'guest continue')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('-no-reboot -no-shutdown'),
    });
  });

  test('without either flag the reboot is caught', async () => {
    const guest = await boot('x86', { variants: ['NO_IDENTITY'], options: ['-S'] });
    expect(await recordsFrom(guest, 'guest continue')).toMatchObject([
      { reason: 'reset', text: expect.stringContaining('-no-reboot -no-shutdown') },
    ]);
  });
});

const RISCV_MAP = [
  { va: '0x1000', pa: '0x80200000', size: '0x1000', rights: 'rw-u' },
  { va: '0x80000000', pa: '0x80000000', size: '0x40000000', rights: 'rwx-' },
];
const ARM_MAP = [
  { va: '0x40000000', pa: '0x40000000', size: '0x40000000', rights: 'rwx-' },
  { va: '0xffffff8000001000', pa: '0x40500000', size: '0x1000', rights: 'r---' },
];

for (const [target, map, roots] of [
  ['riscv64', RISCV_MAP, ['set satp 0x8000000000080100']],
  ['aarch64', ARM_MAP, ['set tcr_el1 0x280190019', 'set ttbr0_el1 0x40400000', 'set ttbr1_el1 0x40401000']],
])
  describeGuests(target, `a guest of ${target}`, () => {
    test('maps as its kernel wrote it, live and from a core', async () => {
      const guest = await boot(target);
      await guest.until(async () =>
        (await guest.monitor('info registers')).includes(guest.symbols.idle.toString(16)),
      );
      const records = await recordsFrom(guest, 'map', 'get ip');
      expect(records).toMatchObject([...map, { value: hex(guest.symbols.idle) }]);
      expect(await guest.status()).toBe('running');

      const core = join(guest.folder, 'core');
      await guest.monitor(`dump-guest-memory ${core}`);
      expect(mmudbg([core, '-e', 'map'])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('the root is unknown'),
      });
      expect(mmudbg([core, '--json', ...commands(...roots, 'map', 'get ip')]).records()).toEqual(records);
    });
  });

describeGuests('x86', 'a busy stub', () => {
  test('is reported as such', async () => {
    const guest = await boot('x86');
    const other = connect(guest.socket);
    await guest.until(async () => (await guest.status()) === 'paused');
    expect(await attached(guest, 'regs')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/busy.*one debugger at a time/s),
    });
    other.destroy();
  });
});
