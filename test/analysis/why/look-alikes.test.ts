// Mistakes whose fault looks like that of another.
import { expect, test } from 'vitest';
import { debugging } from '../../support/session.ts';

const why = async (setUp, question = '') => (await debugging(setUp.split('; '))).last(`why ${question}`);

/** An identity map in the low half, and the same block at 0xffffff8040000000. */
const BOTH_HALVES = [
  'machine aarch64 ram=128M ram-base=40000000; set el 1; set sctlr_el1.m 1; set tcr_el1 80190019',
  'set ttbr0_el1 40010000; poke64 40010008 40011003; poke64 40011000 40000401',
  'set ttbr1_el1 40013000; poke64 40013008 40014003; poke64 40014000 40000401; set ip ffffff8040000200',
].join('; ');
const SV32 =
  'machine riscv32 ram=128M ram-base=80000000; set priv s; set satp 80080400; poke32 80400800 20100401';
const PROCESS_ONLY =
  'machine x86 ram=128M; set cr4 10; set cr3 300000; set cr0 80010011; poke32 300008 800087; set idtr c0120000; set idtr.limit 7ff; set ip c0104444';

test.each([
  ['tcr_el1.t1sz', '0n16', /T1SZ is 16/],
  ['tcr_el1.tg1', '3', /TG1 selects 64 KiB/],
])('an identity map in the low half does not vouch for %s', async (field, value, says) => {
  expect(await why(`${BOTH_HALVES}; set ${field} ${value}`, 'ffffff8040000200 fetch')).toMatchObject({
    verdict: 'register',
    message: expect.stringMatching(says),
    blame: [field],
  });
});

test('a virtual address that the kernel reads back from an entry is no fault of T0SZ', async () => {
  expect(await why(BOTH_HALVES, 'ff0040020008')).toMatchObject({
    verdict: 'access',
    message: expect.stringMatching(/0xffffff8040020008 cut.*given a virtual address/),
  });
});

test('nor is any other pointer between the halves', async () => {
  expect(await why(BOTH_HALVES, '120040020008')).toMatchObject({ verdict: 'access' });
});

test('an index with too narrow a mask is no missing identity map', async () => {
  expect(
    await why(`${SV32}; fill32 80401000 0n512 200800cf 400; set ip 80203010`, '80203010 fetch'),
  ).toMatchObject({
    verdict: 'tables',
    message: expect.stringMatching(/L0\[3\] holds what belongs in L0\[515\].*9 bits.*0x3ff/),
  });
});

test('a table that is just half full is no such slip', async () => {
  const { message } = await why(
    `${SV32}; fill32 80401000 0n512 200000cf 400; set ip 80203010`,
    '80203010 fetch',
  );
  expect(message).toContain('identity map ends at 0x80200000');
});

test('tables without the code, the stack and the IDT have left the kernel out', async () => {
  expect(await why(`${PROCESS_ONLY}; set sp c0130f00`, 'c0104444 fetch')).toMatchObject({
    verdict: 'tables',
    message: expect.stringContaining('leave out the kernel'),
  });
});

test.each([
  ['1', /unshifted address 0x80203000/],
  ['5', /unshifted address 0x80203000/],
])('an access fault, %s, agrees with a leaf that leads to no memory', async (cause, says) => {
  const trap = `set mstatus.spp 1; set scause ${cause}; set stval 80203010; set sepc 80203010`;
  expect(await why(`${SV32}; fill32 80401800 8 802000cf 1000; ${trap}`, '$stval')).toMatchObject({
    verdict: 'tables',
    message: expect.stringMatching(says),
  });
});
