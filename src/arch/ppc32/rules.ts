import { getField, isSet } from '../../core/field.ts';
import { hex, longSize } from '../../core/format.ts';
import type { Rule } from '../contract/rule.ts';
import { tableInForce } from './hash-table.ts';
import type { PpcMmu } from './mmu.ts';
import { BAT_LOWER, BAT_UPPER, BATS } from './registers.ts';

const misplacedHashTable: Rule<PpcMmu> = {
  name: 'misplaced-hash-table',
  summary: 'a hash table that runs past the end of RAM, or is not aligned to its size',
  example: ['machine ppc32 ram=128M', 'set sdr1 0x00110001', 'set msr.dr 1'],
  *find({ machine }) {
    const { mmu, memory } = machine;
    if (mmu.tables.addressSpace().kind === 'none') return;
    const { base, size } = tableInForce(machine);
    const subject = `SDR1 puts a hash table of ${longSize(size)} at ${hex(base)}`;
    if (size & (size - 1n) || base % size !== 0n) {
      const remedy = 'make HTABMASK a run of low ones, and align the table to its size';
      yield {
        severity: 'error',
        message: `${subject}, which is not aligned to that size, so some groups fall on others`,
        blame: ['sdr1'],
        remedy,
      };
    } else if (memory.holds(base, 1) && !memory.holds(base, Number(size))) {
      yield {
        severity: 'error',
        message: `${subject}, not all of which is memory`,
        blame: ['sdr1'],
        reason: 'outside-memory',
        remedy: "give the table's physical address",
      };
    }
  },
};

const misalignedBat: Rule<PpcMmu> = {
  name: 'misaligned-bat',
  summary: 'a BAT whose virtual or physical address is not aligned to its length',
  example: ['machine ppc32', 'set dbat0u 0x00020006'],
  *find({ machine: { registers } }) {
    for (const name of [...BATS.fetch, ...BATS.data]) {
      const [upper, lower] = [registers.get(`${name}u`), registers.get(`${name}l`)];
      const length = getField(upper, BAT_UPPER.BL);
      const strays = [
        getField(upper, BAT_UPPER.BEPI) & length && `${name}u`,
        getField(lower, BAT_LOWER.BRPN) & length && `${name}l`,
      ];
      const blame = strays.filter((register) => typeof register === 'string');
      if (blame.length === 0 || !(isSet(upper, BAT_UPPER.VS) || isSet(upper, BAT_UPPER.VP))) continue;
      const message = `${name.toUpperCase()} covers ${longSize((length + 1n) << 17n)}, but its address is not aligned to that`;
      yield { severity: 'error', message, blame, remedy: 'align the block, or shorten BL' };
    }
  },
};

export const RULES = [misplacedHashTable, misalignedBat];
