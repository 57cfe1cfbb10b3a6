// What a success does not promise.
import { hasReason } from '../../core/fault.ts';
import type { RuleFinding } from '../findings.ts';
import { codeInDeviceMemory } from '../rules/code-in-device-memory.ts';
import type { Scene } from './scene.ts';

/** A question gives no size, and at an unaligned address it is taken to be about one byte. */
export function widerAccess({ machine, result: { request } }: Scene): string[] {
  if (request.size !== 1) return [];
  for (const size of [2, 4] as const) {
    const { ending } = machine.rehearseAfresh(request.kind, request.va, {}, size);
    if (ending.outcome !== 'fault' || !hasReason(ending.fault.causes, 'misaligned-access')) continue;
    const { name, causes } = ending.fault;
    return [
      `that holds for one byte; an access of ${size} bytes or more would raise ${name}: ${causes[0]?.text}`,
    ];
  }
  return [];
}

/** `check` knows only of the code that is running. */
export function fetchFromDevice({ kind, last, result }: Scene, findings: readonly RuleFinding[]): string[] {
  const type = last?.decoded.kind === 'leaf' ? last.decoded.memoryType : undefined;
  if (kind !== 'fetch' || result.tlb === 'bypass' || type?.kind !== 'device') return [];
  return findings.some(({ rule }) => rule === codeInDeviceMemory.name)
    ? []
    : [
        `the page is mapped as ${type.name}, which is for devices; QEMU runs code there as usual, but hardware runs it slowly, or faults`,
      ];
}
