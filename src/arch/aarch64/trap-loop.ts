import { alignDown } from '../../core/address.ts';
import { trapLoop } from '../common/trap-loop.ts';
import type { Incident } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { levelOf } from './dumps.ts';
import { abortOf } from './faults.ts';
import { nameIn, regimeOf } from './regime.ts';
import { exceptionIn } from './trap-kinds.ts';

/** Where a synchronous exception goes that a handler raises, and the size of each slot. */
const [OWN_LEVEL, SLOT] = [0x200n, 0x80n];

/** `read` gives what the record with that address register shows. */
export function loopOf(
  { registers }: MachineView,
  read: (address: string) => Incident,
): Incident | undefined {
  const regime = regimeOf(registers);
  const [esr, elr, far, spsr, base] = ['esr', 'elr', 'far', 'spsr', 'vbar'].map((name) =>
    registers.known(nameIn(regime, name)),
  );
  const [ip, register] = [registers.known('ip'), nameIn(regime, 'vbar').toUpperCase()];
  if (ip === undefined || registers.known('el') === 0n) return undefined;
  if (esr === undefined) return ip === OWN_LEVEL ? trapLoop(ip, register, undefined) : undefined;
  const abort = abortOf(esr);
  const isFromBelow = abort?.isFromBelow || (spsr !== undefined && levelOf(spsr) !== BigInt(regime.level));
  if (isFromBelow || !(abort || exceptionIn(esr))) return undefined;
  const pc = abort?.isFetch ? far : elr;
  const vector = alignDown(base ?? ip, 0x800n) + OWN_LEVEL;
  const reach = abort && !abort.isFetch ? SLOT : 1n;
  const loops = pc !== undefined && vector <= ip && ip <= pc && pc < vector + reach;
  return loops ? trapLoop(vector, register, read(nameIn(regime, 'far'))) : undefined;
}
