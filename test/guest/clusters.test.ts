import { expect, test } from 'vitest';
import { commands, startMmudbg } from '../support/files.ts';
import { askStub, boot, describeGuests } from '../support/qemu.ts';
import { hex, ofType } from '../support/session.ts';
import { relayTo } from './relay.ts';

/** Hart 0 has no MMU, and is a cluster of its own. One thread runs all five, to spare a small machine. */
const SIFIVE = {
  board: ['-M', 'sifive_u', '-smp', '5', '-bios', 'none', '-accel', 'tcg,thread=single'],
  variants: ['PARK_HART_0'],
};

const visit = ({ socket }, ...lines) =>
  startMmudbg(['--attach', socket, '--json', ...commands(...lines)]).finished;

/** One register of each hart, from the monitor. */
async function ofEachHart(guest, name) {
  const lines = (await guest.monitor('info registers -a')).matchAll(new RegExp(` ${name} +(\\w+)`, 'g'));
  return [...lines].map(([, digits]) => hex(BigInt(`0x${digits}`)));
}

async function idleBoard() {
  const guest = await boot('riscv64', SIFIVE);
  const places = [guest.symbols.parked, ...Array(4).fill(guest.symbols.idle)].map(hex);
  await guest.until(async () => `${await ofEachHart(guest, 'pc')}` === `${places}`);
  return { guest, places };
}

describeGuests('riscv64', 'a board with two clusters', () => {
  test('shows every CPU, opens on one with an MMU, and is let go of whole', async () => {
    const { guest, places } = await idleBoard();
    const satp = (await ofEachHart(guest, 'satp')).at(-1);
    // The second visit finds the stub in multiprocess mode.
    for (const relay of [await relayTo(guest), undefined]) {
      const { records, stderr } = await visit(
        relay ?? guest,
        'translate 0x1000',
        'guest step',
        ...places.flatMap((_, cpu) => [`cpu ${cpu}`, 'get ip', 'get satp']),
      );
      expect(records().slice(0, 2)).toMatchObject([{ pa: '0x80200000' }, { reason: 'step', cpu: 1 }]);
      expect(ofType(records(), 'register').map(({ value }) => value)).toEqual(
        places.flatMap((ip, cpu) => [ip, cpu === 0 ? '0x0' : satp]),
      );
      expect(stderr).toContain('CPU 0 has no MMU');
      if (relay) expect(relay.farewell()).toEqual(['D;2', 'D;1']);
      expect(await guest.status()).toBe('running');
    }
  });

  test('stays held by -S', async () => {
    const guest = await boot('riscv64', { ...SIFIVE, options: ['-S'] });
    expect(await visit(guest, 'cpu 4')).toMatchObject({ status: 0 });
    expect(await guest.status()).toBe('prelaunch');
  });
});

describeGuests('riscv64', 'a board with one cluster', () => {
  test('is not switched to multiprocess mode', async () => {
    const guest = await boot('riscv64', { options: ['-smp', '2'] });
    expect(await visit(guest, 'cpu 1')).toMatchObject({ status: 0 });
    expect(await askStub(guest.socket, 'qC')).toEqual(['QC01']);
  });
});
