import type { Machine } from '../../arch/machine.ts';
import { alignDown, type Pa, partsWithin, type Range, rangeOf } from '../../core/address.ts';
import { viewOf } from '../../core/word.ts';

const AROUND_IP = 0x4_0000n;
const MOST_SITES = 64;

/** The instructions that may load a register, in `code` or else around the running one. Bytes that only look like one do no harm. */
export function loadSites(machine: Machine, register: string, code: readonly Range[]): Pa[] {
  const { memory, mmu, registers, architecture } = machine;
  const loads = architecture.guest?.loaderOf(register);
  const ip = registers.get('ip');
  const ranges =
    code.length > 0 ? code : [rangeOf(alignDown(mmu.tables.probe(ip) ?? BigInt(ip), AROUND_IP), AROUND_IP)];
  const parts = loads ? ranges.flatMap((range) => partsWithin(memory.backing.ranges, range)) : [];
  memory.require(parts);
  const sites: Pa[] = [];
  for (const { start, end } of parts) {
    const view = viewOf(memory.readBytes(start, Number(end - start)));
    for (let at = 0; at + 4 <= view.byteLength && sites.length < MOST_SITES; at++)
      if (loads?.(view.getUint32(at, true))) sites.push(start + BigInt(at));
  }
  return sites;
}
