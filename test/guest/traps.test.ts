// A bare `why` on a guest that has faulted. The codes are those of the manuals.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TRAP_LOG as X86_LOG } from '../../src/arch/x86/trap-log.ts';
import { attach } from '../../src/session/guest-control.ts';
import { boot, describeGuests } from '../support/qemu.ts';
import { Asker, asking } from '../support/questions.ts';
import { hex } from '../support/session.ts';

async function askGuest(guest, ...lines) {
  const asker = new Asker();
  await asker.perform(attach(asker.session, guest.socket));
  return asker.run(...lines).finally(() => asker.session.leave());
}

const untilRegisters = (guest, pattern) =>
  guest.until(async () => pattern.test(await guest.monitor('info registers')));

describeGuests('riscv64', 'a RISC-V guest in its handler', () => {
  test.each([
    ['stval', ['DELEGATES']],
    ['mtval', []],
  ])('has its store explained from %s, live, pasted and saved', async (register, variants) => {
    const guest = await boot('riscv64', { variants: ['WILD_STORE', ...variants] });
    await untilRegisters(guest, /tval +0*5008/);
    const registers = { priv: '0x1', ip: hex(guest.symbols.wild) };
    const fault = { va: '0x5008', kind: 'write', observed: '0xf', registers };
    const [saved, paste] = ['saved.mmu', 'paste.txt'].map((name) => join(guest.folder, name));
    writeFileSync(paste, await guest.monitor('info registers'));
    const answers = await askGuest(guest, 'ask', `ask $${register}`, `save ${saved}`);
    expect(answers).toMatchObject([fault, fault]);
    expect(answers[0].doubt).toBeUndefined();
    expect(await (await asking(`load ${saved}`)).last('ask')).toEqual(answers[0]);
    // A paste opens on its fault, so the privilege is the machine's own.
    const pasted = await asking(`load ${paste}`);
    expect(pasted.session.machine.get('priv')).toBe(1n);
    expect(await pasted.last('ask')).toMatchObject({
      ...fault,
      registers: { ip: registers.ip },
      story: expect.stringContaining('in S-mode'),
      doubt: { needs: [expect.stringContaining('`xp /1gx 0x80100000`')] },
    });
  });

  test("has a fetch explained at the user's privilege", async () => {
    const guest = await boot('riscv64', { variants: ['USER_FETCH', 'DELEGATES'] });
    await untilRegisters(guest, /scause +0*c\b/);
    const [answer] = await askGuest(guest, 'ask');
    expect(answer).toMatchObject({
      va: hex(guest.symbols.idle),
      kind: 'fetch',
      code: '0xc',
      registers: { priv: '0x0' },
    });
  });
});

describeGuests('aarch64', 'an AArch64 guest in its handler', () => {
  test.each([
    ['WILD_STORE', { va: '0xffffff8000001008', kind: 'write', observed: '0xf', registers: { el: '0x1' } }],
    ['USER_FETCH', { va: '0x5000', kind: 'fetch', observed: '0x5', registers: { el: '0x0', ip: '0x5000' } }],
  ])('has its %s explained', async (variant, fault) => {
    const guest = await boot('aarch64', { variants: [variant] });
    await guest.until(async () => {
      const [, pc] = /PC=(\w+)/.exec(await guest.monitor('info registers'));
      return BigInt(`0x${pc}`) > guest.symbols.vectors;
    });
    const answers = await askGuest(guest, 'ask', 'ask $far_el1');
    expect(answers).toMatchObject([fault, fault]);
    expect(answers[0].doubt).toBeUndefined();
  });

  test('is not answered for at EL3', async () => {
    const guest = await boot('aarch64', { board: ['-M', 'virt,secure=on', '-cpu', 'cortex-a57'] });
    const [{ doubt }] = await askGuest(guest, 'ask');
    expect(doubt.text).toMatch(/EL3/);
  });
});

describeGuests('x86', 'an x86 guest', () => {
  test('in its handler has the fault explained from its frame, live and in a core', async () => {
    const guest = await boot('x86', { variants: ['HANGS'] });
    await untilRegisters(guest, /HLT=1.*CR2=00400123/s);
    const fault = { va: '0x400123', kind: 'write', observed: '0x2', code: '0x2' };
    expect(await askGuest(guest, 'ask', 'ask $cr2')).toMatchObject([fault, fault]);
    const core = join(guest.folder, 'core');
    await guest.monitor(`dump-guest-memory ${core}`);
    const asker = await asking(`load ${core}`);
    expect(await asker.last('ask')).toMatchObject(fault);

    const mended = await asker.last(`poke32 ${hex(guest.symbols.spare_table)} 0x180003`, 'ask');
    expect(mended).toMatchObject({ outcome: 'ok', story: expect.stringContaining('after your edits') });
    expect(mended.doubt).toBeUndefined();
  });

  test('that has handled its fault is not said to be in one', async () => {
    const guest = await boot('x86', { variants: ['ONCE'] });
    await untilRegisters(guest, /CR2=00400123/);
    const [answer] = await askGuest(guest, 'ask');
    expect(answer).toMatchObject({
      kind: 'fetch',
      outcome: 'ok',
      story: expect.stringMatching(/CR2 is 0x400123, but no/),
    });
  });
});

test("x86's log is read though one CPU's line runs into another's", () => {
  const events = [];
  const reader = X86_LOG.reader((event) => events.push(event), false);
  for (const line of [
    '    12: v=0e e=0002 i=0 cpl=0 IP=0008:00100930 pc=00100930 SP=0010:001177f0check_exception old: 0xffffffff new 0xe',
    'CR0=80000011 CR2=c0001000 CR3=00110000 CR4=00000000',
    'EFER=0000000000000000',
  ])
    reader.take(line);
  expect(events).toMatchObject([{ ip: 0x100930n, sp: 0x1177f0n, access: { va: 0xc0001000n } }]);
});
