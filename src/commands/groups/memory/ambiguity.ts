import type { Machine } from '../../../arch/machine.ts';
import { fits } from '../../../core/bits.ts';
import { hex } from '../../../core/format.ts';
import { type Notice, notice } from '../../../task/output.ts';

/** For a command that takes a physical address where gdb's takes a virtual one, if the two are different places. */
export function unlikeGdb({ mmu }: Machine, address: bigint, instead: (pa: bigint) => string): Notice[] {
  const pa = fits(address, mmu.vaBits) ? mmu.tables.probe(address) : undefined;
  if (pa === undefined || pa === address) return [];
  return [
    notice(
      `this is physical memory; virtual ${hex(address)} is at ${hex(pa)}, so for that, \`${instead(pa)}\``,
    ),
  ];
}
