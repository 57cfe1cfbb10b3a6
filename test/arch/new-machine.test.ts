import { afterAll, beforeAll, expect, test } from 'vitest';
import { baseArchitecture } from '../../src/arch/common/base-architecture.ts';
import { BaseMmu } from '../../src/arch/common/base-mmu.ts';
import { ARCHITECTURES } from '../../src/arch/index.ts';
import { faulted, reached, resolved } from '../../src/core/access.ts';
import { cause } from '../../src/core/fault.ts';
import { missStep } from '../../src/core/tlb-steps.ts';
import { paOf } from '../../src/core/translation.ts';
import { scratch } from '../support/files.ts';
import { debugging, stateOf } from '../support/session.ts';

/** Its first megabyte lies one megabyte up, and the TLB can hold exceptions to that. */
class OffsetMmu extends BaseMmu {
  vaBits = 32;

  *translate({ va }) {
    const slot = this.tlb.find(va, 0);
    if (slot >= 0) {
      this.tlb.countHit(slot);
      return resolved('hit', reached(paOf(this.tlb.entries[slot], va), this.pageSize));
    }
    this.tlb.countMiss();
    yield missStep(va, 'add the offset');
    if (va < 0x100000n) return resolved('miss', reached(va + 0x100000n, this.pageSize));
    const causes = [cause('bad-address', 'it is past the limit', [])];
    return resolved('miss', faulted({ name: 'limit', code: 1n, meaning: 'limit', causes, registers: {} }));
  }
}

const OFFSET = {
  ...baseArchitecture(32),
  name: 'offset',
  summary: 'a base and a limit',
  createMmu: (hardware, geometry) => new OffsetMmu(hardware, geometry),
};

// The list is shared with the test files that run before and after this one.
beforeAll(() => void ARCHITECTURES.push(OFFSET));
afterAll(() => void ARCHITECTURES.pop());
const files = scratch();
const SETUP = ['machine offset', 'poke32 0x101234 0xcafe', 'tlbload va=0x400000 pa=0x101000 rights=rw'];

test('a machine that has only `translate` reads, writes and faults', async () => {
  const machine = await debugging(SETUP);
  expect(await machine.run('read 0x1234', 'write 0x400234 7', 'read 0x1234', 'read 0x200000')).toMatchObject([
    { tlb: 'miss', pa: '0x101234', value: '0xcafe' },
    { tlb: 'hit', pa: '0x101234' },
    { value: '0x7' },
    { outcome: 'fault' },
  ]);
  expect(await machine.last('why')).toMatchObject({ reasons: ['bad-address'] });
});

test('it translates without a trace', async () => {
  const machine = await debugging(SETUP);
  const before = stateOf(machine);
  expect(await machine.run('translate 0x1234', 'translate 0x400010', 'translate 0x200000')).toMatchObject([
    { pa: '0x101234' },
    { pa: '0x101010' },
    { pa: null },
  ]);
  expect(stateOf(machine)).toEqual(before);
});

test('it shows its TLB, and drops a page from it', async () => {
  const machine = await debugging(SETUP, 'tlb');
  expect(machine.text).toMatch(/00400000 +00101000 +4K +rw--/);
  await machine.run('invlpg 0x400123', 'tlb');
  expect(machine.text).not.toContain('00400000');
});

test('it saves, and comes back the same', async () => {
  const path = files.path('offset.mmu');
  const machine = await debugging(SETUP, 'read 0x400234', `save ${path}`);
  expect(stateOf(await debugging(`load ${path}`))).toEqual(stateOf(machine));
});

test('it has help, and `map` and `check` go by its TLB', async () => {
  const machine = await debugging(SETUP, 'help offset', 'regs', 'check');
  expect(await machine.run('map')).toMatchObject([{ va: '0x400000', pa: '0x101000' }]);
});
