// What `why`, `decode` and the log say about the features of recent CPUs.
import { expect, test } from 'vitest';
import { last } from '../../support/session.ts';

/** Attribute 0 is Device memory, and 1 is ordinary. */
const ARM = [
  'machine aarch64',
  'set tcr_el1 0x580190019',
  'set ttbr0_el1 0x1000',
  'set mair_el1 0xff00',
  'set sctlr_el1 1',
  'set el 1',
  'entry 0x1000 0 0x2000 TABLE',
  'entry 0x2000 0 0x3000 TABLE',
];
const page = (flags) => `entry 0x3000 1 0x10000 PAGE ${flags}`;

test('an answer for one byte says when a wider access would fault', async () => {
  const device = [...ARM, page('AF UXN')];
  expect((await last('machine aarch64', 'set el 1', 'why 0x1001')).message).toMatch(
    /2 bytes or more.*MMU off/,
  );
  expect((await last(...device, 'why 0x1002 write')).message).toMatch(/4 bytes or more.*alignment-fault/);
  expect((await last(...device, 'why 0x1000')).message).not.toContain('or more');
  expect((await last(...ARM, page('AF UXN ATTR=1'), 'why 0x1001')).message).not.toContain('or more');
});

test('a fetch from Device memory is remarked on, once', async () => {
  const remarks = async (...lines) => (await last(...ARM, ...lines)).message.match(/Device-nGnRnE/g) ?? [];
  expect(await remarks(page('AF UXN'), 'why 0x1000 fetch')).toHaveLength(1);
  expect(await remarks(page('AF UXN'), 'set ip 0x1000', 'why 0x1000 fetch')).toHaveLength(1);
  expect(await remarks(page('AF UXN'), 'why 0x1000 read')).toHaveLength(0);
});
