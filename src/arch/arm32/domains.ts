import { hex } from '../../core/format.ts';
import type { RootEntry } from '../contract/architecture.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { accessTo } from './controls.ts';
import { DOMAIN_BITS } from './entries.ts';
import type { Arm32Mmu } from './mmu.ts';
import { CLIENT, MANAGER } from './registers.ts';

/** A kernel switches DACR from moment to moment, so listings keep to the entries' rights, and say where those do not decide. */
export function overriddenRights(
  { mmu, registers }: MachineView<Arm32Mmu>,
  entries: readonly RootEntry[],
): string[] {
  const { isLong, controls } = mmu.paging;
  if (isLong || registers.isUnknown('dacr')) return [];
  const notes = new Map<number, string>();
  for (const { va, attributes } of entries) {
    const domain = attributes & DOMAIN_BITS;
    const access = accessTo(domain, controls);
    if (access === CLIENT || notes.has(domain)) continue;
    notes.set(
      domain,
      `the entries' rights do not count in domain ${domain}, first at ${hex(va)}: DACR allows ${access === MANAGER ? 'every' : 'no'} access there`,
    );
  }
  return [...notes.values()];
}
