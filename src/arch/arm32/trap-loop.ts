import { trapLoop } from '../common/trap-loop.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { DATA_ABORT, entering, PREFETCH_ABORT, raiserOf, UNDEFINED } from './exceptions.ts';

/** A handler's first push reaches no further below its stack pointer. */
const LONGEST_PUSH = 64n;

/** `read` gives what the record with that address register shows. */
export function loopOf(machine: MachineView, read: (address: string) => Incident): Incident | undefined {
  const { registers } = machine;
  const [exception, ip] = [entering(registers), registers.get('ip')];
  if (!exception) return undefined;
  const isOwn = raiserOf(exception, registers) === ip;
  if (exception === UNDEFINED)
    return isOwn ? trapLoop(ip, 'VBAR', noFault('it is no instruction')) : undefined;
  const address = exception === PREFETCH_ABORT ? 'ifar' : 'dfar';
  if (registers.known(address) === undefined) return isOwn ? trapLoop(ip, 'VBAR', undefined) : undefined;
  if (isOwn) return trapLoop(ip, 'VBAR', read(address));
  // The vector only branches, and the handler that it leads to has no stack.
  const [sp, va] = [registers.get('sp'), registers.get('dfar')];
  const isBelowStack = exception === DATA_ABORT && BigInt.asUintN(32, sp - va - 1n) < LONGEST_PUSH;
  const last = isBelowStack ? read(address) : undefined;
  return last?.pointers?.sp === sp ? trapLoop(ip, 'VBAR', last) : undefined;
}
