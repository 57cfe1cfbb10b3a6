import { type AccessRequest, type Ending, faulted } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Fault } from '../../core/fault.ts';
import { hex, padHex } from '../../core/format.ts';
import type { StepEvent, Steps } from '../../core/step-event.ts';
import type { Word } from '../../core/word.ts';
import { entryOutsideMemory, handlerLoadFails, handlerLoadUnmapped, lacksBit } from './causes.ts';
import type { Cp0 } from './cp0.ts';
import { halfText, sideOf } from './entries.ts';
import { exception } from './faults.ts';
import { LINEAR_TABLE, pteAddress } from './page-table.ts';
import { ENTRY_LO } from './registers.ts';

function osStep(instruction: string, comment: string, details?: Partial<StepEvent>): StepEvent {
  return {
    kind: 'handler',
    label: 'OS',
    actor: 'os',
    text: () => `${instruction.padEnd(18)}${comment}`,
    ...details,
  };
}

/** The exception and the classic handler for it. Returns how the access ends, unless it can be retried. */
export function* refill(cp0: Cp0, request: AccessRequest, miss: Fault): Steps<Ending | undefined> {
  const { registers, memory } = cp0.hardware;
  registers.setAll(miss.registers);
  const [context, entryhi] = [registers.get('context'), registers.get('entryhi')];
  const recorded = `BadVAddr ${padHex(request.va)}, Context ${padHex(context)}, EntryHi ${padHex(entryhi)}`;
  yield { kind: 'trap', label: 'TRAP', text: () => `refill: ${recorded}` };

  const even = pteAddress(context, request.va & ~0x1000n);
  yield osStep(
    'mfc0 k1, Context',
    `${padHex(pteAddress(context, 0n))} + ${hex(request.va >> 13n)}×16 = ${padHex(even)}`,
    { part: 'pair', origin: { register: 'context', address: pteAddress(context, 0n), isVirtual: true } },
  );
  const sources: Word[] = [];
  for (const side of [0, 1]) {
    const offset = side * LINEAR_TABLE.stride;
    const address = even + BigInt(offset);
    const pa = cp0.resolve(address);
    if (pa === undefined) return nestedFault(cp0, address);
    const value = memory.read(pa, 4);
    if (value === undefined) return { outcome: 'unbacked', causes: [entryOutsideMemory(pa)] };
    const entry: Word = { pa, size: 4, value };
    sources.push(entry);
    const focus = {
      pa,
      size: 4,
      table: { pa: pa - (address - pteAddress(context, 0n)), format: LINEAR_TABLE },
    };
    yield osStep(
      `lw   k0, ${offset}(k1)`,
      `${padHex(pa)} holds ${padHex(value)}, for the ${side ? 'odd' : 'even'} page`,
      { entry, focus },
    );
    registers.set(`entrylo${side}`, value);
    yield osStep(`mtc0 k0, EntryLo${side}`, `frame ${halfText(value)}`, { focus, gist: `EntryLo${side}` });
  }

  const { slot, victim } = cp0.writeRandom(sources);
  yield osStep('tlbwr', `Random picks slot ${slot}${victim ? `, evicting ${padHex(victim.va)}` : ''}`, {
    kind: 'fill',
    slot,
  });
  yield osStep('eret', 'the CPU tries the access again', { kind: 'retry' });
  return undefined;
}

/** The handler's own load fails. */
function nestedFault(cp0: Cp0, address: Va): Ending {
  const { registers } = cp0.hardware;
  const load = { kind: 'read', va: address, size: 4 } as const;
  const [match] = cp0.matches(address);
  if (match) {
    const why = lacksBit(match.slot, match.entry, sideOf(match.entry, address), ENTRY_LO.V);
    return faulted(exception(registers, 'tlb-invalid', load, handlerLoadFails(address, why)));
  }
  return faulted(exception(registers, 'tlb-refill', load, handlerLoadUnmapped(address)));
}
