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

/** The bytes of an access that lie in one page. */
interface Part {
  readonly pa: Pa;
  readonly from: number;
  readonly size: number;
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
      const parts: Part[] = [{ pa: first.pa, from: 0, size: Number(room) }];
      // Only pages of a few bytes take more than one turn.
      for (let from = Number(room); from < size; ) {
        const nextVa = BigInt.asUintN(mmu.vaBits, va + BigInt(from));
        yield crossing(request, from, nextVa);
        const next = yield* mmu.translate({ ...request, va: nextVa, spilt: size - from });
        resolution = combined(resolution, next);
        if (next.ending.outcome !== 'ok') {
          lastVa = nextVa;
          break;
        }
        const part = { pa: next.ending.pa, from, size: Math.min(size - from, Number(next.ending.pageSize)) };
        parts.push(part);
        from += part.size;
      }
      if (resolution.ending.outcome === 'ok') {
        spill = { pa: (parts[1] as Part).pa, size: size - Number(room) };
        value = transferSplit(hardware.memory, request, parts);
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

function transferSplit(memory: PhysicalMemory, request: AccessRequest, parts: readonly Part[]) {
  const { size, value } = request;
  if (value !== undefined) {
    const bytes = bytesOf(value, size, memory.byteOrder);
    for (const part of parts) memory.writeBytes(part.pa, bytes.subarray(part.from, part.from + part.size));
  }
  if (!parts.every((part) => memory.holds(part.pa, part.size))) return undefined;
  const bytes = Buffer.concat(parts.map((part) => memory.readBytes(part.pa, part.size)));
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
