// Intel SDM volume 3A, "PDPTE Registers": under PAE the CPU walks from its own copy of the PDPT.
import type { Resolution } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { Cells } from '../../core/cells.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { StaleRegister } from '../../core/translation.ts';
import { outdatedInRegister } from '../radix/held-entries.ts';
import type { Tree } from '../radix/tree.ts';
import { stalePdpte } from './causes.ts';
import { CR0, CR4, PDPTES } from './registers.ts';

/** The bits whose change loads the registers again, as any write to CR3 does. */
const RELOADING: Readonly<Record<string, bigint>> = {
  cr0: CR0.PG.mask | CR0.CD.mask | CR0.NW.mask,
  cr4: CR4.PAE.mask | CR4.PGE.mask | CR4.PSE.mask | CR4.SMEP.mask,
};

export function reloadsPdptes(name: string, before: bigint, after: bigint): boolean {
  return name === 'cr3' || ((before ^ after) & (RELOADING[name] ?? 0n)) !== 0n;
}

/** The load is put off until the first access, so that a script may set CR3 and then build its tables. */
export class PdpteRegisters {
  /** For each CPU. Analysis tries other roots without writing CR3 as the hardware would. */
  private readonly loadedFrom: Cells<Pa | undefined>;

  constructor(private readonly hardware: Hardware) {
    this.loadedFrom = new Cells<Pa | undefined>(hardware.journal, hardware.registers.cpuCount, undefined);
  }

  areFrom(root: Pa): boolean {
    return this.loadedFrom.get(this.hardware.registers.cpu) === root;
  }

  /** One whose memory is absent stays empty, and walks go on looking for it there. */
  ensureLoaded(root: Pa): void {
    if (this.areFrom(root)) return;
    const { registers, memory } = this.hardware;
    for (const [index, name] of PDPTES.entries()) {
      const value = memory.read(root + BigInt(8 * index), 8);
      if (value === undefined) registers.forget(name);
      else registers.set(name, value);
    }
    this.loadedFrom.set(registers.cpu, root);
  }

  unload(): void {
    const { registers } = this.hardware;
    for (const name of PDPTES) registers.forget(name);
    this.loadedFrom.set(registers.cpu, undefined);
  }

  /** `globalPage` is one that the TLB would keep through the reload. */
  staleness(tree: Tree, va: Va, globalPage?: Va): StaleRegister | undefined {
    const { memory, registers } = this.hardware;
    const outdated = this.areFrom(tree.root) ? outdatedInRegister(memory, tree, va) : undefined;
    if (!outdated || !tree.held) return undefined;
    return {
      cause: stalePdpte(outdated.entry, outdated.now, registers.get('cr3'), globalPage),
      changed: [outdated.entry],
      invalidation: tree.held.reload,
    };
  }
}

/** A translation through a stale register, which says so at the step that uses it. */
export function* throughStale(stale: StaleRegister, translation: Steps<Resolution>): Steps<Resolution> {
  for (let next = translation.next(); ; next = translation.next()) {
    if (next.done) return { ...next.value, stale };
    const step = next.value;
    yield step.kind === 'check' && step.part === 'PDPT'
      ? { ...step, stale: true, text: () => `${step.text()}; STALE: ${stale.cause.text}` }
      : step;
  }
}
