import { expect, test } from 'vitest';
import { debugging } from '../support/session.ts';

const machineOf = (setUp) => debugging(setUp.split('; '));
const X86 = 'machine x86 ram=8M; set cr3 1000; set cr0 80010011; poke32 1000 2003';
const RV =
  'machine riscv64 ram=8M; set menvcfg.pbmte 1; set satp 8000000000000001; set priv s; poke64 1000 801; poke64 2000 c01';
/** Attribute 0 is Device-nGnRnE, 1 is write-back and 2 is non-cacheable. */
const ARM =
  'machine aarch64 ram=8M; set tcr_el1 803519; set mair_el1 44ff00; set ttbr0_el1 1000; set sctlr_el1.m 1; set el 1; poke64 1000 2003; poke64 2000 3003';
const rulesOf = async (machine) => (await machine.run('check')).map(({ rule }) => rule);

test.each([
  // The power-on PAT: PWT alone is WT, and with PCD it is UC.
  [`${X86}; poke32 2000 4003 500b 601b`, [undefined, 'WT', 'UC']],
  [`${RV}; poke64 3000 10c7 20000000000014c7 40000000000018c7`, [undefined, 'NC', 'IO']],
  [`${ARM}; poke64 3000 4407 540b 6403`, [undefined, 'Normal-NC', 'Device-nGnRnE']],
])('`map` parts pages by their memory types: %s', async (setUp, types) => {
  const machine = await machineOf(setUp);
  for (const command of ['map', 'map leaves'])
    expect((await machine.run(command)).map(({ memoryType }) => memoryType)).toEqual(types);
});

test('a frame with two types is a finding, even where a large page is one of them', async () => {
  const machine = await machineOf(`${X86}; set cr4 10; poke32 1004 83; poke32 2014 501b`);
  expect(await machine.run('check')).toMatchObject([
    { rule: 'conflicting-memory-types', blame: ['0x2014', '0x1004'] },
  ]);
});

test.each([
  ['aliases of one type', 'poke32 2014 501b 501b'],
  ['a device', 'poke32 2014 fee0001b fee00003'],
])('%s is no conflict', async (_, entries) => {
  expect(await rulesOf(await machineOf(`${X86}; ${entries}`))).toEqual([]);
});

test.each([
  [`${RV}; poke64 3000 400000000000104b`, ['0x3000']],
  [`${ARM}; poke64 3000 40000000004483`, ['0x3000', 'mair_el1']],
])('code in device memory is a finding: %s', async (setUp, blame) => {
  const machine = await machineOf(`${setUp}; set ip 10`);
  expect(await machine.run('check')).toMatchObject([{ rule: 'code-in-device-memory', blame }]);
});

test('each part of a NAPOT page is listed at its own frame', async () => {
  const machine = await machineOf(
    `${RV.replace('ram=8M', 'ram=8M svnapot=on')}; fill64 3000 0n16 80000000000060c7`,
  );
  expect(await machine.run('map')).toMatchObject([{ va: '0x0', pa: '0x10000', size: '0x10000' }]);
});

test('`why` passes on a feature that is not modelled', async () => {
  const machine = await machineOf(`${RV}; poke64 3000 10c7; set menvcfg.sse 1`);
  expect((await machine.last('why 10')).message).toMatch(/shadow stacks.*not modelled/i);
});
