import type { Va } from '../../core/address.ts';
import { isIdleLoop } from '../common/idle-loop.ts';
import type { GuestReading } from '../contract/guest-reading.ts';
import type { MachineView } from '../contract/machine-view.ts';

const [WFI, NOP, SHORT_NOP] = [0x1050_0073n, 0x13n, 0x1n];
/** The bit of the offset that each bit of `j` holds from 12 up, and each of `c.j` from 2 up. */
const OFFSET_BITS = [12, 13, 14, 15, 16, 17, 18, 19, 11, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20];
const SHORT_OFFSET_BITS = [5, 1, 2, 3, 7, 6, 10, 8, 9, 4, 11];

function offsetIn(field: bigint, places: readonly number[]): bigint {
  const offset = places.reduce(
    (sum, place, bit) => sum | (((field >> BigInt(bit)) & 1n) << BigInt(place)),
    0n,
  );
  return BigInt.asIntN(places.length + 1, offset);
}

function distanceAt(machine: MachineView, va: Va): bigint | undefined {
  const half = machine.peekVirtual(va, 2) ?? 0n;
  if (half === SHORT_NOP) return 2n;
  if ((half & 0xe003n) === 0xa001n) return offsetIn(half >> 2n, SHORT_OFFSET_BITS);
  const word = machine.peekVirtual(va, 4) ?? 0n;
  if (word === WFI || word === NOP) return 4n;
  return (word & 0xfffn) === 0x6fn ? offsetIn(word >> 12n, OFFSET_BITS) : undefined;
}

export function isHung(machine: MachineView, { cpus }: GuestReading): boolean {
  const { registers } = machine;
  const { priv, mstatus } = cpus[registers.cpu] ?? {};
  // SIE and MIE are the bits with their modes' numbers. A user's or a guest's hart can always be interrupted.
  if (!priv || mstatus === undefined || registers.known('v') || (mstatus >> priv) & 1n) return false;
  return isIdleLoop(machine, (va) => distanceAt(machine, va));
}
