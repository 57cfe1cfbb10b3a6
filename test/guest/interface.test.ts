import { expect, test } from 'vitest';
import { boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';
import { hex } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

describeGuests('x86', 'the interface on a live guest', () => {
  test('runs and stops it by key, and shows what has changed', async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    const terminal = await launch(['--attach', guest.socket]);
    expect(terminal.text).toContain('TLB · a model');
    await terminal.press('n', /fetch 1 byte.*/);
    await terminal.press(`g${hex(guest.symbols.counter)}\r`, /holds 0x[\da-f]+/);
    await terminal.press('r', 'the guest is running');
    await guest.until(async () => (await guest.status()) === 'running');
    expect(await terminal.press('p', 'the guest is stopped')).toContain('0/16');
    await terminal.press(`g${hex(guest.symbols.counter)}\r`, `${hex(guest.symbols.counter).slice(2)} holds`);
    const row = terminal.lines.findIndex((line) => line.includes('['));
    const column = terminal.lines[row].indexOf('[');
    expect([1, 4, 7, 10].some((offset) => terminal.cell(row, column + offset).isInverse())).toBe(true);
    terminal.type('q');
    await terminal.exited;
    expect(await guest.status()).toBe('running');
  });

  test('stops at a triple fault, names its cause and steps it', async () => {
    const guest = await boot('x86', { variants: ['NO_IDENTITY'], options: ['-S', ...WAITS_ON_TRIPLE_FAULT] });
    const terminal = await launch(['--attach', guest.socket]);
    await terminal.press('r', `triple fault, first cause: fetch of ${hex(guest.symbols.after_paging)}`);
    await terminal.press('n', /FAULT.*PD\[0\]/s);
    await terminal.press('w', 'identity');
  });

  test("notices that QEMU's monitor has resumed the guest, and leaves it running", async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    const terminal = await launch(['--attach', guest.socket]);
    await guest.monitor('cont');
    await terminal.press(':peek32 2000000\r', 'resumed from outside');
    await terminal.press(':guest stop\r', 'the guest is stopped');
    await terminal.press(':peek32 100000\r', '1badb002');
    await guest.monitor('cont');
    terminal.type('q');
    await terminal.exited;
    expect(await guest.status()).toBe('running');
  });

  test('outlives QEMU', async () => {
    const guest = await boot('x86');
    await guest.untilPaging();
    const terminal = await launch(['--attach', guest.socket, '-e', 'map 0..2000']);
    guest.child.kill('SIGKILL');
    await guest.until(() => guest.child.signalCode);
    await terminal.press('g2000000\r', 'closed');
    await terminal.press(':translate 5123\r', '00005123 → 00005123');
  });
});
