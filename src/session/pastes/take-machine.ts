// Which machine a paste goes into, and its registers there.

import type { CpuStates } from '../../arch/contract/cpu-states.ts';
import { DEFAULT_ARCHITECTURE } from '../../arch/index.ts';
import { Machine } from '../../arch/machine.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { copyOf, machineFor } from '../files/machine-for-image.ts';
import type { Session } from '../session.ts';
import type { Pastes } from './pastes.ts';

/** Another machine, another fault, or a lesson that is open, is nothing to add to. */
export function startsAfresh({ machine, pastes }: Session, paste: Paste, isLoaded: boolean): boolean {
  const { machine: own, trap, cpus } = paste;
  const { registers, memory } = machine;
  if (paste.isSelfContained) return !isMadeFor(machine, paste);
  if (!pastes) return !isLoaded && !registers.isPartial && !memory.backing.sources.length;
  if (own && own.architecture !== machine.architecture) return pastes.told.kit !== undefined;
  const addresses = machine.architecture.traps?.faultAddresses ?? [];
  const differs = (name: string) => (cpus?.[0]?.[name] ?? registers.known(name)) !== registers.known(name);
  return (
    machine.hasPartialMemory &&
    trap !== undefined &&
    pastes.told.trap !== undefined &&
    addresses.some(differs)
  );
}

/** An empty machine of the paste's own shape is kept, since it was made for the sake of its TLB. */
function isMadeFor({ architecture, memory, options }: Machine, paste: Paste): boolean {
  const wanted = Object.entries(paste.machine?.kit.complete(paste, {}).options ?? {});
  return (
    architecture === paste.machine?.architecture &&
    memory.occupiedRanges().length === 0 &&
    wanted.every(([name, value]) => (options.values.get(name) ?? value) === value)
  );
}

/** The paste's registers, with what has to be assumed beside those that `base` has. */
function stateOf(paste: Paste, base: Machine, earlier: Pastes | undefined) {
  if (!paste.machine) return undefined;
  const { kit, architecture } = paste.machine;
  const kept = paste.trap ? [] : (earlier?.told.atTrap ?? []);
  const cpus = paste.cpus?.map((cpu) =>
    Object.fromEntries(Object.entries(cpu).filter(([name]) => !kept.includes(name))),
  );
  const known =
    architecture === base.architecture && base.registers.isPartial ? base.registers.allGiven() : {};
  return { ...kit.complete({ ...paste, ...(cpus && { cpus }) }, known), architecture };
}

interface Circumstances {
  readonly isFresh: boolean;
  /** What the paste adds to. */
  readonly earlier: Pastes | undefined;
  readonly beginEdit: (() => void) | undefined;
}

/** Returns the registers that it gave the session's machine, if the paste has any. */
export function takeMachine(
  session: Session,
  paste: Paste,
  { isFresh, earlier, beginEdit }: Circumstances,
): CpuStates | undefined {
  const base = isFresh ? new Machine(DEFAULT_ARCHITECTURE) : session.machine;
  const state = stateOf(paste, base, earlier);
  const fresh =
    machineFor(base, { state }) ?? (earlier || !beginEdit ? copyOf(base, state?.options) : undefined);
  if (fresh) session.replaceMachine(fresh);
  else beginEdit?.();
  if (!state) return undefined;
  const { registers } = session.machine;
  // A paste's registers are shown where they land.
  if (paste.cpus && paste.cpus.length <= registers.cpu) registers.select(0);
  session.machine.adopt(state);
  session.machine.mmu.tlb.drop();
  return state;
}
