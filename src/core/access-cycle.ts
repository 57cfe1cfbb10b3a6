import type { AccessRequest, AccessResult, Ending, Resolution } from './access.ts';
import type { Pa, Va } from './address.ts';
import { causesText } from './fault.ts';
import { counted, hex, padHex } from './format.ts';
import type { Hardware } from './hardware.ts';
import type { PhysicalMemory } from './memory.ts';
import type { Focus, StepEvent, Steps } from './step-event.ts';
import { bytesOf, getWord, viewOf } from './word.ts';

export interface Translator {
  /** The width of a virtual address in the current mode. */
  readonly vaBits: number;
  /** Translates the page that holds `request.va`. */
  translate(request: AccessRequest): Steps<Resolution>;
}

/** One CPU access, from the virtual address to the bus. Its last step carries the result. */
export function* accessCycle(
  hardware: Hardware,
  mmu: Translator,
  request: AccessRequest,
): Steps<AccessResult> {
  const { va, size } = request;
  let resolution = yield* mmu.translate(request);
  let lastVa = va;
  let value: bigint | undefined;
  let spill: Focus | undefined;
  const first = resolution.ending;

  if (first.outcome === 'ok') {
    const room = first.pageSize - (va & (first.pageSize - 1n));
    if (room >= size) {
      value = transfer(hardware.memory, request, first.pa);
    } else {
      const nextVa = BigInt.asUintN(mmu.vaBits, va + room);
      yield crossing(request, Number(room), nextVa);
      const second = yield* mmu.translate({ ...request, va: nextVa, spilt: size - Number(room) });
      resolution = combined(resolution, second);
      if (second.ending.outcome !== 'ok') lastVa = nextVa;
      else {
        spill = { pa: second.ending.pa, size: size - Number(room) };
        value = transferSplit(hardware.memory, request, first.pa, Number(room), spill.pa);
      }
    }
  }

  const { ending, tlb, stale, selfMap } = resolution;
  if (ending.outcome === 'fault') hardware.registers.setAll(ending.fault.registers);
  const result: AccessResult = { request, va: lastVa, value, ending, tlb, stale, selfMap };
  if (!request.quiet) yield lastStep(result, ending, spill);
  return result;
}

function combined(first: Resolution, second: Resolution): Resolution {
  return {
    ending: second.ending.outcome === 'ok' ? first.ending : second.ending,
    tlb: second.tlb === 'miss' ? 'miss' : first.tlb,
    stale: second.stale ?? first.stale,
    selfMap: first.selfMap || second.selfMap,
  };
}

function transfer(memory: PhysicalMemory, { size, value }: AccessRequest, pa: Pa): bigint | undefined {
  if (value !== undefined) memory.write(pa, size, value);
  return memory.read(pa, size);
}

function transferSplit(memory: PhysicalMemory, request: AccessRequest, head: Pa, headSize: number, tail: Pa) {
  const { size, value } = request;
  if (value !== undefined) {
    const bytes = bytesOf(value, size, memory.byteOrder);
    memory.writeBytes(head, bytes.subarray(0, headSize));
    memory.writeBytes(tail, bytes.subarray(headSize));
  }
  if (!memory.holds(head, headSize) || !memory.holds(tail, size - headSize)) return undefined;
  const bytes = Uint8Array.of(
    ...memory.readBytes(head, headSize),
    ...memory.readBytes(tail, size - headSize),
  );
  return getWord(viewOf(bytes), 0, size, memory.byteOrder);
}

function crossing({ size }: AccessRequest, room: number, nextVa: Va): StepEvent {
  const text = () =>
    `${counted(size - room, 'byte')} of ${size} spill into the next page, so ${padHex(nextVa)} is translated too`;
  return { kind: 'cross', label: 'CPU', text, nextVa };
}

function lastStep(result: AccessResult, ending: Ending, spill: Focus | undefined): StepEvent {
  if (ending.outcome === 'ok') {
    const focus = { pa: ending.pa, size: result.request.size - (spill?.size ?? 0) };
    return { kind: 'access', label: 'BUS', text: () => busText(result, ending.pa), focus, spill, result };
  }
  if (ending.outcome === 'unbacked') {
    return { kind: 'unbacked', label: 'BUS', text: () => causesText(ending.causes), result };
  }
  const { name, code, meaning, causes } = ending.fault;
  const text = () => `${name}, code ${hex(code)} (${meaning}): ${causesText(causes)}`;
  return { kind: 'fault', label: 'FAULT', text, result };
}

function busText({ request, value }: AccessResult, pa: Pa): string {
  const what = `${request.kind} ${counted(request.size, 'byte')} at ${padHex(pa)}`;
  if (value === undefined) return `${what}: there is no memory there`;
  return `${what}: ${request.kind === 'write' ? 'now ' : ''}${padHex(value, request.size * 2)}`;
}
