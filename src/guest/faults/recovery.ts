// What a look at the stopped guest adds to the log about its recovering. These may throw `NotFetched`.
import type { GuestProfile } from '../../arch/contract/guest-profile.ts';
import type { TrapLog } from '../../arch/contract/trap-log.ts';
import type { Snapshot } from '../stub/stub.ts';
import { type Chain, type FaultHistory, type GuestFault, isSameFault } from './history.ts';

/** `crash` is the fault that the guest is known to have died of. */
export function reviewChains(
  history: FaultHistory,
  snapshot: Snapshot,
  { log, isHung }: GuestProfile,
  crash: GuestFault | undefined,
): void {
  const { machine, reading } = snapshot;
  for (const chain of history.chains) {
    for (const fault of chain) fault.cpu ??= log.cpuOf?.(fault.logged, reading) ?? 0;
    const fatal =
      crash && chain.includes(crash)
        ? (chain.findLast(({ logged }) => !logged.isInDelivery) ?? crash)
        : undefined;
    const [recovered, hangs] = machine.journal.tryOut(() => {
      machine.registers.select(chain.at(-1)?.cpu ?? 0);
      return [recoveredIn(chain, snapshot, log, fatal), isHung(machine, reading)] as const;
    });
    history.settle(chain, recovered);
    for (const fault of chain) fault.isAbandoned = hangs;
  }
}

function recoveredIn(
  chain: Chain,
  snapshot: Snapshot,
  log: TrapLog,
  fatal: GuestFault | undefined,
): GuestFault[] {
  const { machine } = snapshot;
  const last = chain.at(-1) as GuestFault;
  const ip = machine.registers.get('ip');
  // At the instruction itself, it may be about to fault again.
  if (!fatal && ip === last.ip) return [];
  if (!fatal && machine.mmu.user) return [...chain];
  const final = fatal ?? last;
  const verdicts = new Map<GuestFault, boolean>();
  const isOver = (fault: GuestFault): boolean => {
    if (fatal && fault.number >= fatal.number) return false;
    // Tries at one access stand or fall with the last of them.
    if (fault !== final && isSameFault(fault.logged, final.logged)) return verdicts.get(final) ?? false;
    const isLater = (other: GuestFault) =>
      other.number > fault.number && !isSameFault(other.logged, fault.logged);
    if (
      fault.hasReturned ||
      chain.some((other) => other.mode === 'user' && isLater(other) && !other.logged.isInDelivery)
    )
      return true;
    // Back from user mode, the CPU would have logged a trap.
    if (fault.mode === 'user') return false;
    const isBeyond = (at = 0n) =>
      fault.ip !== undefined && at > fault.ip && log.resumePoints(fault.ip).includes(at);
    if (isBeyond(chain[chain.indexOf(fault) + 1]?.ip)) return true;
    const isPast = !fatal && isBeyond(ip);
    return (
      log.hasReturned(machine, { ...fault.logged, mode: fault.mode }, fault === last) ??
      (isPast || isMended(snapshot, fault))
    );
  };
  for (const fault of chain.toReversed()) verdicts.set(fault, isOver(fault));
  return chain.filter((fault) => verdicts.get(fault));
}

function isMended(
  { machine }: Snapshot,
  { logged: { access, isOfTables, registers }, capture }: GuestFault,
): boolean {
  if (!access || !isOfTables || capture?.seemedAllowed) return false;
  // The CPU may be in firmware by now, where nothing is translated.
  const { ending, tlb } = machine.rehearseAfresh(access.kind, access.va, {
    ...machine.architecture.privileges?.kernel,
    ...registers,
  });
  return ending.outcome === 'ok' && tlb !== 'bypass';
}
