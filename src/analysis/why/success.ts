// An access that succeeds, and whatever speaks against that.

import { entryAt, withoutRight } from '../../arch/radix/causes.ts';
import { contains, type Pa, rangeOf } from '../../core/address.ts';
import { type Cause, type Change, cause, NO_FRAMES, poke } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { USER } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import type { RuleFinding } from '../findings.ts';
import { frameOutsideMemory } from '../path.ts';
import { withChanges } from '../suppose.ts';
import { findEntrySlip, misplacedFrame } from './entry-slips.ts';
import { type Judgement, registerSlip, verdictOf } from './failure.ts';
import { throughGarbage } from './garbage.ts';
import { type Reading, WEIGHT } from './reading.ts';
import { modeSlips } from './register-slips.ts';
import { remedyFor } from './remedy.ts';
import type { Scene } from './scene.ts';

export interface SuccessJudgement extends Judgement {
  /** What should perhaps have stopped it. */
  readonly causes: readonly Cause[];
  readonly remarks: readonly string[];
}

/** User code that reaches a table through an ordinary page. */
function userInTables({ user, result, last: leaf, around }: Scene, pa: Pa): Cause[] {
  const tables =
    user && !result.selfMap ? (around.explored?.graphs.flatMap((graph) => graph.ownTables()) ?? []) : [];
  const table = tables.find((each) => contains(rangeOf(each.pa, tableSize(each.level)), pa));
  if (!leaf || !table) return [];
  const text = `${entryAt(leaf)} gives user mode the frame that holds the ${table.level.title} at ${hex(table.pa)}`;
  return [cause('user-reaches-tables', text, [leaf.pa], poke(leaf, withoutRight(leaf, USER)))];
}

const fine = (text: string): Reading => ({ verdict: 'fine', text, weight: WEIGHT.certain });

function emptiness(scene: Scene, pa: Pa): string[] {
  if (scene.isRam(pa) || scene.machine.hasPartialMemory) return [];
  return [`there is no RAM at ${hex(pa)}, which is right only if it is ${scene.landmark(pa) ?? 'a device'}`];
}

function untranslated(scene: Scene, pa: Pa): SuccessJudgement {
  const { machine, va } = scene;
  const space = machine.mmu.tables.addressSpace();
  const slip =
    space.kind === 'none' && !scene.isRam(pa) && !scene.landmark(pa) ? registerSlip(scene) : undefined;
  if (slip) return { reading: slip, remedy: remedyFor(scene, slip), causes: [], remarks: [] };
  const [ifOn] = space.kind === 'none' ? modeSlips(machine, va) : [];
  const other =
    ifOn && machine.mmu.tables.treeOf?.(va).root
      ? withChanges(machine, ifOn.changes, () => machine.mmu.tables.probe(va) ?? null)
      : undefined;
  const remarks =
    other === undefined
      ? []
      : [
          `with translation on, the tables that are loaded would ${other === null ? 'not map it' : `send it to ${hex(other)}`}`,
        ];
  const reading = fine(
    space.kind === 'none' ? space.reason : 'in this mode or at this address, the CPU uses no tables',
  );
  return { reading, causes: [], remarks: [...emptiness(scene, pa), ...remarks] };
}

/** `findings` are those of `check` on the entries that the walk went through. */
export function judgeSuccess(scene: Scene, pa: Pa, findings: readonly RuleFinding[]): SuccessJudgement {
  const { machine, result, last, va } = scene;
  if (result.tlb === 'bypass') return untranslated(scene, pa);
  if (scene.around.isGarbage) return throughGarbage(scene);
  // The access has left its translation in the TLB, which an edit of the tables does not reach.
  const flushed = (changes: readonly Change[]): Change[] =>
    changes.some(({ kind }) => kind === 'poke')
      ? [...changes, { kind: 'invlpg', va: result.request.va }]
      : [...changes];

  const causes = [...(machine.mmu.tables.surprises?.(result.request) ?? []), ...userInTables(scene, pa)];
  if (causes[0]) {
    const reading = { verdict: verdictOf(causes[0]), text: causes[0].text, weight: WEIGHT.certain };
    return {
      reading,
      causes,
      remarks: [],
      remedy: { changes: flushed(causes.flatMap(({ mend }) => mend(NO_FRAMES))) },
    };
  }

  const isNowhere = emptiness(scene, pa).length > 0 && !scene.landmark(pa);
  const inRegisters = isNowhere ? registerSlip(scene) : undefined;
  if (inRegisters)
    return { reading: inRegisters, causes: [], remarks: [], remedy: remedyFor(scene, inRegisters) };
  // A root that only other CPUs refuse to load has no part in what this one does.
  const insight = findings.find(
    ({ isInsight, severity, reason }) => isInsight || (severity === 'error' && reason !== 'root-load'),
  );
  const slip =
    findEntrySlip(machine, va) ??
    (insight && isNowhere && last ? misplacedFrame(machine, last, va) : undefined);
  const outside = frameOutsideMemory(machine, result);
  const suspicion =
    slip ??
    (insight && { text: insight.message, culprits: insight.blame, changes: [] }) ??
    ((scene.kind === 'fetch' || scene.hasFaulted) && outside ? { ...outside, changes: [] } : undefined);
  if (!suspicion) return { reading: fine('the tables allow it'), causes: [], remarks: emptiness(scene, pa) };
  const onPath = suspicion.culprits.filter(
    (culprit) => typeof culprit === 'string' || scene.path.some((entry) => entry.pa === culprit),
  );
  return {
    reading: {
      verdict: onPath.some((culprit) => typeof culprit === 'bigint') ? 'tables' : 'register',
      text: suspicion.text,
      weight: WEIGHT.certain,
      blame: onPath,
    },
    causes: outside ? [outside] : [],
    remarks: [],
    remedy: { changes: flushed(suspicion.changes) },
  };
}
