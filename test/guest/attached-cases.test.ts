// The expected faults are those of QEMU's log, in cases.json; the rest follows from the kernels' sources.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { attachTo, startHeld } from '../support/attached.ts';
import { CASES, caseCommand, describeCases } from '../support/case-kernels.ts';
import { boot, describeGuests, until, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';
import { debugging, hex } from '../support/session.ts';

const attachCase = async (id, ...options) =>
  attachTo((await startHeld([...caseCommand(id), ...options])).socket);
const withVectors = CASES.filter(({ id }) => /^(rv|a64)-/.test(id));
const byId = (cases) => cases.map((each) => [each.id, each]);
const faulting = byId(withVectors.filter(({ first }) => first));

/** Leaves a case running, once QEMU's log of its traps satisfies `isFarEnough`. */
async function runningCase(id, isFarEnough, ...options) {
  const { socket, folder } = await startHeld([...caseCommand(id), '-d', 'int', '-D', 'log', ...options]);
  const debug = await attachTo(socket);
  await debug.run('guest continue');
  await until(() => isFarEnough(readFileSync(join(folder, 'log'), 'latin1')));
  return { debug, socket, folder };
}

const showsLoop = (log) => log.length > 10_000;

function expectFirst([stop, explanation], { first, blame, verdict }, reason = 'fault') {
  expect(stop).toMatchObject({ type: 'stop', reason, va: first.va });
  expect(explanation).toMatchObject({ ...first, ...(verdict ? { verdict } : {}) });
  expect(explanation.blame).toEqual(expect.arrayContaining(blame ?? []));
}

describeCases('an attached guest', () => {
  test.each([...faulting, ...byId(CASES.filter(({ id }) => /^(junk|wiped)/.test(id)))])(
    '%s is stopped at its first fault',
    async (id, expected) => {
      const debug = await attachCase(id);
      expectFirst(await debug.run('break fault', 'guest continue 20', 'why'), expected);
      expect(debug.session.incident.general).toBeDefined();
    },
  );

  test.each(faulting)('%s is led back to its first fault by `guest reset`', async (id, expected) => {
    const address = new RegExp(`(?:tval:|FAR )0x0*${expected.first.va.slice(2)}\\b`);
    const { debug } = await runningCase(id, (log) => address.test(log));
    await debug.run('guest stop', 'regs');
    expectFirst(await debug.run('guest reset 20', 'why'), expected);
  });

  test.each(byId(withVectors.filter(({ first }) => !first)))('%s is not stopped', async (id) => {
    const debug = await attachCase(id);
    expect((await debug.run('break fault', 'guest continue 1', 'get ip'))[0].reason).toBe('paused');
  });

  test.each(['rv-device-unmapped', 'a64-no-identity-map'])('%s is found in its trap loop', async (id) => {
    const { debug, socket, folder } = await runningCase(id, showsLoop);
    const loop = { reason: 'trap-loop', text: expect.stringMatching(/guest reset.*mmudbg run/) };
    const doubt = { verdict: 'unknown', needs: [expect.stringContaining('guest reset')], fix: [] };
    const records = await debug.run('guest stop', 'why', 'why $ip fetch', `save ${folder}/loop.mmu`);
    expect(records).toMatchObject([loop, doubt, doubt]);
    expect(debug.text).not.toContain('null pointer');
    expect((await debug.run('break fault', 'guest continue 20', 'get ip'))[0]).toMatchObject(loop);
    await debug.session.leave();
    expect((await attachTo(socket)).found).toMatchObject([loop]);
    expect(await (await debugging(`load ${folder}/loop.mmu`)).last('why')).toMatchObject(doubt);
  });

  test('a fault outside the range is not run past if its handler cannot run', async () => {
    const debug = await attachCase('rv-device-unmapped');
    const records = await debug.run(
      'break fault 0x1000..0x2000',
      'guest continue 20',
      'guest continue 20',
      'why',
    );
    expect(records).toMatchObject([{ va: '0x10000000' }, { reason: 'trap-loop' }, { verdict: 'unknown' }]);
  });

  test('`guest reset` under -no-reboot says why it cannot', async () => {
    const { debug } = await runningCase('rv-device-unmapped', showsLoop, ...WAITS_ON_TRIPLE_FAULT);
    expect((await debug.error('guest stop', 'guest reset')).message).toContain('-no-reboot');
  });

  test('a frame behind wrecked tables is found, and told as an inference', async () => {
    const debug = await attachCase('junk-frame');
    const { message } = await debug.last('break fault', 'guest continue 20', 'why');
    expect(message).toMatch(/what looks like its frame.*error code 0x3 /);
  });

  test.each(['gp-fault', 'shared-handler'])('%s is a #GP, caught or found later', async (id) => {
    const named = [
      { reason: 'exception', text: expect.stringContaining('#GP') },
      { message: expect.stringMatching(/#GP.*selector 0x1230, entry 582 of the GDT/) },
    ];
    const debug = await attachCase(id);
    expect(await debug.run('break fault', 'guest continue', 'why')).toMatchObject(named);
    expect(await debug.run('guest continue', 'guest stop', 'why')).toMatchObject(named);
  });

  test("esp0-unmapped is traced to the TSS's stack", async () => {
    const debug = await attachCase('esp0-unmapped', ...WAITS_ON_TRIPLE_FAULT);
    const records = await debug.run('guest continue', 'why');
    expectFirst(
      records,
      CASES.find(({ id }) => id === 'esp0-unmapped'),
      'triple-fault',
    );
    expect(records[1].message).toContain('TSS.esp0');
  });

  test('pg-without-pae is a #GP, by inference', async () => {
    const debug = await attachCase('pg-without-pae', ...WAITS_ON_TRIPLE_FAULT);
    const { message } = await debug.last('guest continue', 'why');
    expect(message).toMatch(/probably a #GP.*EFER.LME is set without CR4.PAE/);
  });
});

describeGuests('riscv64', 'a kernel under OpenSBI', () => {
  const underSbi = (variants, options = ['-S']) =>
    boot('riscv64', {
      source: 'riscv-under-sbi',
      variants,
      options,
      board: ['-M', 'virt'],
      ld: ['-Ttext=0x80200000'],
    });
  const store = [
    { reason: 'fault', va: '0x5008' },
    { kind: 'write', observed: '0xf' },
  ];

  test.each([
    [[], 0n],
    [['HIGH'], 0xffff_ffe9_4000_0000n - 0x8000_0000n],
  ])('%j is stopped at its fault, from the start and after a reset', async (variants, offset) => {
    const { socket, symbols } = await underSbi(variants);
    const debug = await attachTo(socket);
    expect(await debug.run('break fault', 'guest continue 20', 'why')).toMatchObject(store);
    expect(debug.session.incident.general).toMatchObject({ a3: 0x5008n, pc: symbols.wild + offset });
    expect(await debug.run('guest reset 20', 'why')).toMatchObject(store);
  });

  test('that is running is stopped at its next fault', async () => {
    const guest = await underSbi([], []);
    await guest.until(async () => /stval +0*5008/.test(await guest.monitor('info registers')));
    const debug = await attachTo(guest.socket);
    expect(await debug.run('break fault', 'guest continue 20', 'why')).toMatchObject(store);
  });

  test('is stopped at an illegal instruction that would start it anew', async () => {
    const { socket, symbols } = await underSbi(['ILLEGAL']);
    expect(await (await attachTo(socket)).run('break fault', 'guest continue 20', 'why')).toMatchObject([
      { reason: 'exception', text: expect.stringContaining('illegal instruction') },
      { message: expect.stringContaining(hex(symbols.wrong)) },
    ]);
  });
});
