// Readings under which a guard on physical memory is right to refuse, and the address is what is wrong.
import { entryAt } from '../../arch/radix/causes.ts';
import { hex } from '../../core/format.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

/** Outweighs taking the guard's registers at face value. */
const OVER_FACE_VALUE = WEIGHT.certain + 2;

export function guardedMemory(scene: Scene): Reading | undefined {
  const { machine, result, va, last } = scene;
  if (scene.failsFor('private-memory'))
    return badAccess(
      WEIGHT.likely,
      'that memory is closed on purpose, as firmware closes its own: the pointer is wrong, or the kernel has taken the frame for free',
    );
  if (!scene.failsFor('physical-protection') || machine.hasPartialMemory) return undefined;
  const isTranslated = result.tlb !== 'bypass';
  const pa = !isTranslated
    ? BigInt(va)
    : (machine.mmu.tables.probe(va) ?? (last && 'pa' in last.decoded ? last.decoded.pa : undefined));
  if (pa === undefined || scene.isRam(pa) || scene.landmark(pa)) return undefined;
  // It may yet be a device that is not known here.
  if (!isTranslated || !last)
    return badAccess(
      OVER_FACE_VALUE,
      `there is no memory at ${hex(pa)}: unless a device is there, the pointer is wrong`,
    );
  const text = `${entryAt(last)} leads to ${hex(pa)}, where there is no memory: unless a device is there, the entry is wrong`;
  return { verdict: 'tables', weight: OVER_FACE_VALUE, text, blame: [last.pa], isFinal: true };
}
