import { hex } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { ProtectedRange } from '../contract/protected-range.ts';
import type { RiscvMmu } from './mmu.ts';
import { napotRange, rightsUnder } from './pmp.ts';
import { rangeText } from './pmp-causes.ts';
import { PMP_SLOTS, pmpRightsText } from './pmp-registers.ts';
import { PHYSICAL_BITS, PRIVILEGE } from './registers.ts';

export function protectedRanges({ mmu }: MachineView<RiscvMmu>): ProtectedRange[] | undefined {
  return mmu.paging.pmp?.regions().map(({ start, end, entry }) => ({
    pa: start,
    size: end - start,
    entry: entry?.index ?? null,
    match: entry?.match ?? null,
    rights: pmpRightsText(rightsUnder(entry, PRIVILEGE.s)),
    machineRights: pmpRightsText(rightsUnder(entry, PRIVILEGE.m)),
    locked: entry?.isLocked ?? false,
    reserved: entry?.isReserved ?? false,
  }));
}

/** What a pmpaddr register means depends on its entry's A, so each reading is given. */
export function explainRegister({ mmu }: MachineView<RiscvMmu>, name: string, value: bigint): string[] {
  const { pmp, vaBits } = mmu.paging;
  const slot = PMP_SLOTS[vaBits].find(({ addressRegister }) => addressRegister === name);
  if (!slot) return [];
  const address = BigInt.asUintN(PHYSICAL_BITS[vaBits] - 2, value);
  const block = napotRange(address);
  const bottom = (pmp?.entries[slot.index - 1]?.address ?? 0n) << 2n;
  const readings = {
    TOR:
      bottom < address << 2n
        ? rangeText({ start: bottom, end: address << 2n })
        : `nothing, as ${hex(address << 2n)} is not above ${hex(bottom)}`,
    NA4: `4 bytes at ${hex(address << 2n)}`,
    NAPOT:
      block.end >> BigInt(PHYSICAL_BITS[vaBits]) > 0n && block.start === 0n ? 'everything' : rangeText(block),
  };
  const inForce = pmp?.entries[slot.index]?.match;
  return Object.entries(readings).map(
    ([match, text]) =>
      `as ${match}${match === inForce ? `, which ${slot.configRegister} selects` : ''}: ${text}`,
  );
}
