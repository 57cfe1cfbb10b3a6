// An abort puts away the CPSR and SP of the code that it interrupts, where QEMU's stub does not show them. These infer them.
import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { positionsOf } from '../../core/bits.ts';
import type { MachineView } from '../contract/machine-view.ts';

export interface Abort {
  readonly kind: AccessKind;
  readonly va: Va;
  readonly ip: Va | undefined;
  readonly code: bigint;
}

/** User mode if only that explains the code, or if it may run the instruction and not the handler. */
export function likelyLevel(machine: MachineView, { kind, va, ip, code }: Abort): bigint {
  const faultsAt = (pl: bigint) => {
    const { ending } = machine.rehearseAfresh(kind, va, { pl });
    return ending.outcome === 'fault' && ending.fault.code === code;
  };
  const userMayRun = (at: Va) => machine.rehearseAfresh('fetch', at, { pl: 0n }).ending.outcome === 'ok';
  const ran = kind === 'fetch' ? undefined : ip;
  if (!faultsAt(0n) || (ran !== undefined && !userMayRun(ran))) return 1n;
  return !faultsAt(1n) || (ran !== undefined && !userMayRun(machine.registers.get('ip'))) ? 0n : 1n;
}

/** Where an ARM instruction that reached `va` from the stack pointer had that: a `push`, an `ldr` or an `str`. */
export function stackPointerOf(machine: MachineView, { kind, va, ip }: Abort): Va | undefined {
  const word = kind === 'fetch' || ip === undefined || ip % 4n ? undefined : machine.peekVirtual(ip, 4);
  if (word === undefined) return undefined;
  if ((word & 0x0fff_0000n) === 0x092d_0000n)
    return BigInt.asUintN(32, va + BigInt(4 * positionsOf(word & 0xffffn).length));
  if ((word & 0x0f0f_0000n) !== 0x050d_0000n) return undefined;
  return BigInt.asUintN(32, word & 0x80_0000n ? va - (word & 0xfffn) : va + (word & 0xfffn));
}
