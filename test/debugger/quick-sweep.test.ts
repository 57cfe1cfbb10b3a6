import fc from 'fast-check';
import { expect, test } from 'vitest';
import { debugging, hex, stateOf } from '../support/session.ts';
import { stopsOf } from './stops.ts';

const PAGES = 16_384;
const LEAF_TABLES = [0x8000, 0x9000];

/** `leaves` are a marked page, one not yet marked, a user's, a global one, and two that fault. */
const MACHINES = {
  x86: {
    registers: ['set cr4 0x2000a0', 'set efer 0xd00', 'set cr3 0x1000', 'set cr0 0x80010011'],
    upper: [0x1000, 0x2000, 0x3000],
    entry: (pa, flags) => pa + flags,
    pointer: 0x7,
    leaves: [0x23, 0x3, 0x27, 0x123, 0, 0x22],
  },
  riscv64: {
    registers: ['set satp 0x9000000000000001', 'set priv s'],
    upper: [0x1000, 0x2000, 0x3000],
    entry: (pa, flags) => pa / 4 + flags,
    pointer: 0x1,
    leaves: [0xc7, 0x7, 0xd7, 0xe7, 0, 0xc5],
  },
  aarch64: {
    registers: ['set tcr_el1 0x8000800019', 'set ttbr0_el1 0x1000', 'set sctlr_el1.m 1', 'set el 1'],
    upper: [0x1000, 0x3000],
    entry: (pa, flags) => pa + flags,
    pointer: 0x3,
    leaves: [0xc03, 0x803, 0xc43, 0x403, 0, 0xc01],
  },
};

const poke = (pa, values) => `poke64 ${hex(pa)} ${values.map(hex).join(' ')}`;

function tablesOf({ upper, entry, pointer, leaves }, usual, odd) {
  const flagsAt = (index) => leaves[odd.find(([place]) => place === index)?.[1] ?? usual];
  const pages = Array.from({ length: 1024 }, (_, index) =>
    entry(0x1000 * ((index * 37) % 256), flagsAt(index)),
  );
  const directory = Array.from({ length: 256 }, (_, index) => entry(LEAF_TABLES[index % 2], pointer));
  return [
    ...upper.slice(1).map((table, depth) => poke(upper[depth], [entry(table, pointer)])),
    poke(0x3000, directory),
    ...[0, 1, 2, 3].map((part) =>
      poke(LEAF_TABLES[0] + part * 2048, pages.slice(part * 256, part * 256 + 256)),
    ),
  ];
}

const cases = fc.record({
  geometry: fc.constantFrom('tlb=16', 'tlb=16 ways=4', 'tlb=24 ways=2', 'tlb=1', 'tlb=600'),
  policy: fc.constantFrom('lru', 'fifo', 'random'),
  usual: fc.constantFrom(0, 1),
  odd: fc.array(fc.tuple(fc.nat(1023), fc.nat(5)), { maxLength: 6 }),
  pagesApart: fc.constantFrom(1, 2, 3),
  cached: fc.array(fc.nat(3000), { maxLength: 4 }),
});

test.each(Object.keys(MACHINES))(
  'on %s, the quick path ends in the state that stepping does',
  async (name) => {
    const property = fc.asyncProperty(cases, async ({ geometry, policy, usual, odd, pagesApart, cached }) => {
      const setUp = [
        `machine ${name} ram=1M ram-base=0 ${geometry} policy=${policy}`,
        ...tablesOf(MACHINES[name], usual, odd),
        ...MACHINES[name].registers,
        ...cached.map((page) => `read ${hex(page * 4096)}`),
      ];
      const [quick, stepped] = [await debugging(setUp), await debugging(setUp)];
      quick.session.stopReportingAccesses();
      const sweep = `sweep 0 ${hex(PAGES * pagesApart * 4096)} ${hex(pagesApart * 4096)}`;
      for (const machine of [quick, stepped]) await stopsOf(machine, sweep);
      expect(stateOf(quick)).toEqual(stateOf(stepped));
      expect(stepped.session.machine.mmu.tlb.counter('evictions')).toBeGreaterThan(PAGES / 2);
    });
    await fc.assert(property, { seed: 21, numRuns: 6, endOnFailure: true });
  },
);
