// Weighs the readings of an access that fails.

import { type Cause, NO_FRAMES, type Reason } from '../../core/fault.ts';
import { mapTogether } from '../../core/memory-source.ts';
import { BAD_POINTERS } from './bad-pointers.ts';
import { baseSlip } from './base-slips.ts';
import { findEntrySlip } from './entry-slips.ts';
import { guardedMemory } from './guarded-memory.ts';
import { MISPLACED_ENTRIES } from './misplaced-entries.ts';
import { missingEntry } from './missing-entry.ts';
import { missingKernel } from './missing-kernel.ts';
import { type Reading, WEIGHT } from './reading.ts';
import { REFUSALS } from './refusals.ts';
import { findRegisterSlip } from './register-slips.ts';
import { type Remedy, remedyFor } from './remedy.ts';
import type { Scene } from './scene.ts';
import { invalidEntry, isSchematic } from './schematic.ts';
import { stackOverflow } from './stack.ts';
import { unsetRoot } from './unset-root.ts';

/** The tables and registers may be just as they were meant. */
const REFUSAL_REASONS: readonly Reason[] = [
  'not-readable',
  'not-writable',
  'not-executable',
  'supervisor-only',
  'user-page',
  'protection-key',
  'private-memory',
  'bad-address',
  'misaligned-access',
  'walks-disabled',
];

export interface Judgement {
  readonly reading: Reading;
  /** The best reading of another verdict, where the evidence leaves that open. */
  readonly rival?: Reading | undefined;
  readonly remedy?: Remedy | undefined;
}

export function registerSlip({ machine, result, essentials }: Scene): Reading | undefined {
  const slip = findRegisterSlip(machine, result, essentials);
  return slip && { ...slip, verdict: 'register', weight: WEIGHT.explainsAll, blame: slip.culprits };
}

function entrySlip(scene: Scene): Reading | undefined {
  const slip = findEntrySlip(scene.machine, scene.va);
  // A kernel may also take a page away on purpose by clearing just that bit.
  const isLeafTakenAway =
    scene.isUnmapped &&
    slip?.culprits[0] === scene.last?.pa &&
    !scene.last?.level.below &&
    scene.va !== scene.ip;
  return (
    slip && {
      ...slip,
      verdict: 'tables',
      weight: isLeafTakenAway ? WEIGHT.likely : WEIGHT.certain + 2,
      blame: slip.culprits,
    }
  );
}

/** A cause lies in the registers if they alone would mend it, or it blames nothing else. */
export function verdictOf({ mend, culprits }: Cause): 'register' | 'tables' {
  const changes = mend(NO_FRAMES);
  const isRegister = (culprit: unknown) => typeof culprit === 'string' && !culprit.startsWith('tlb');
  const inRegisters =
    changes.length > 0 ? changes.at(-1)?.kind === 'set' : culprits.length > 0 && culprits.every(isRegister);
  return inRegisters ? 'register' : 'tables';
}

/** Takes the access at its word, and blames what stopped it. */
function atFaceValue({ causes: [first], last, machine }: Scene): Reading | undefined {
  const isOwnKind =
    first?.reason === 'no-tlb-entry'
      ? first.culprits[0] === 'tlb'
      : first?.reason === 'not-present' && (last || first.mend(NO_FRAMES).length === 0);
  if (!first || isOwnKind || (first.culprits.length === 0 && first.mend(NO_FRAMES).length === 0))
    return undefined;
  // Running user code as the kernel mends nothing.
  const privilege = machine.architecture.privileges?.kernel ?? {};
  if (
    first.reason === 'bad-address' &&
    first.mend(NO_FRAMES).some((change) => change.kind === 'set' && change.name in privilege)
  )
    return undefined;
  // No pointer explains an entry or a register that is malformed, or one that leads a walk astray.
  const isRefusal = REFUSAL_REASONS.includes(first.reason);
  return {
    verdict: verdictOf(first),
    text: first.text,
    weight: isRefusal ? WEIGHT.fair : WEIGHT.certain + 1,
  };
}

const READERS: readonly ((scene: Scene) => Reading | readonly Reading[] | undefined)[] = [
  registerSlip,
  entrySlip,
  baseSlip,
  unsetRoot,
  ...MISPLACED_ENTRIES,
  stackOverflow,
  ...BAD_POINTERS,
  ...REFUSALS,
  guardedMemory,
  missingEntry,
  missingKernel,
  atFaceValue,
];

export function judgeFailure(scene: Scene): Judgement {
  const readers: typeof READERS = isSchematic(scene) ? [invalidEntry, atFaceValue] : READERS;
  const readings = mapTogether(readers, (read) => read(scene) ?? [])
    .flat()
    .sort((a, b) => b.weight - a.weight);
  for (const [index, reading] of readings.entries()) {
    const remedy = remedyFor(scene, reading);
    if (reading.changes && !remedy) continue;
    const rest = reading.weight < WEIGHT.certain ? readings.slice(index + 1) : [];
    return { reading, remedy, rival: rest.find(({ verdict }) => verdict !== reading.verdict) };
  }
  return {
    reading: { verdict: 'access', text: scene.causes[0]?.text ?? 'the address cannot be used', weight: 0 },
  };
}
