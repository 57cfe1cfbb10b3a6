// `why`: the verdict on an access, the evidence for it, and the change that would mend it.

import type { Machine } from '../../arch/machine.ts';
import { type AccessResult, causesOf } from '../../core/access.ts';
import { blameOf, type Cause, hasReason, NO_FRAMES } from '../../core/fault.ts';
import { counted, listed } from '../../core/format.ts';
import { checkPath } from '../check-path.ts';
import type { RuleFinding } from '../findings.ts';
import { nestingOf } from '../stages/nesting.ts';
import { staleCause } from '../stale-cause.ts';
import { supposing } from '../suppose.ts';
import { TANGLE, TANGLE_REMEDY } from '../tangle.ts';
import { onceFetched, type Work } from '../work.ts';
import { needOfRegister } from './disagreement.ts';
import { caveatsOn, doubtAbout } from './doubt.ts';
import { type Judgement, judgeFailure } from './failure.ts';
import { throughGarbage } from './garbage.ts';
import { type Weighed, weighNested } from './nested.ts';
import { byTheList } from './pasted.ts';
import { fetchFromDevice, widerAccess } from './provisos.ts';
import type { Doubt, Question } from './question.ts';
import { type Reading, WEIGHT } from './reading.ts';
import { Scene } from './scene.ts';
import { judgeSuccess } from './success.ts';
import { Surroundings } from './surroundings.ts';
import { missingThroughout } from './throughout.ts';
import { explainsLoop, loopDoubt } from './trap-loop.ts';

export interface Explanation extends Weighed {
  readonly doubt?: Doubt;
}

/** The causes alone, which need no look at the other tables. A stale entry explains everything that came of it. */
export function causesFor(machine: Machine, { ending, stale, request }: AccessResult): readonly Cause[] {
  const { tables, pageSize } = machine.mmu;
  if (stale && 'cause' in stale) return [stale.cause];
  if (stale)
    return [staleCause(stale, stale.cached.size > pageSize ? { pa: tables.probe(request.va) } : undefined)];
  return ending.outcome === 'ok' ? (tables.surprises?.(request) ?? []) : causesOf(ending);
}

export function* explain(machine: Machine, question: Question): Work<Explanation> {
  const explanation = yield* explainAccess(machine, question);
  if (!question.isInLoop || explainsLoop(explanation.reading, question.result.request)) return explanation;
  return inDoubt(loopDoubt(explanation.doubt), explanation.causes);
}

function explainAccess(machine: Machine, question: Question): Work<Explanation> {
  return supposing(machine, question.registers, function* () {
    const doubt = yield* onceFetched(() => doubtAbout(machine, question));
    if (doubt?.isLackOfFacts) return withoutFacts(machine, question, doubt);
    if (doubt && !doubt.keepsWalk) return inDoubt(doubt, []);
    const nested = nestingOf(machine);
    const explanation: Explanation = question.result.stale
      ? staleness(machine, question.result)
      : yield* nested ? weighNested(machine, nested, question, weigh) : weigh(machine, question);
    // A slip that accounts for everything is the one thing that explains a guest's disagreeing with the model.
    if (doubt && explanation.reading.weight < WEIGHT.explainsAll)
      return inDoubt(doubt, causesFor(machine, question.result));
    const guessed = assumedCulprits(machine, explanation);
    if (guessed) return inDoubt(guessed, []);
    return { ...explanation, remarks: [...explanation.remarks, ...caveatsOn(machine, question)] };
  });
}

/** A kernel cannot be blamed for a value that we made up. */
function assumedCulprits({ registers }: Machine, { reading, blame }: Explanation): Doubt | undefined {
  const names = blame
    .filter(
      (culprit) => typeof culprit === 'string' && registers.find(culprit) && registers.isAssumed(culprit),
    )
    .map(String);
  if (reading.verdict !== 'register' || names.length === 0) return undefined;
  return {
    text: `the source does not give ${listed(names)}, and the value that is assumed does not fit the tables`,
    remarks: [`if it is as assumed, ${reading.text}`],
    needs: names.map((name) => needOfRegister(name)),
    keepsWalk: false,
  };
}

function withoutFacts(machine: Machine, question: Question, doubt: Doubt): Explanation {
  const { reading, rival, remarks } = byTheList(machine, question);
  const unknown = inDoubt(doubt, []);
  if (!reading)
    return { ...unknown, remarks: [...remarks, ...unknown.remarks, ...(question.pasted?.advice ?? [])] };
  return reading.verdict === 'fine'
    ? { ...unknown, reading, remarks, doubt: { ...doubt, needs: [] } }
    : { ...unknown, reading, rival, remarks: [...remarks, ...unknown.remarks] };
}

function inDoubt(doubt: Doubt, causes: readonly Cause[]): Explanation {
  return {
    reading: { verdict: 'unknown', text: doubt.text, weight: 0 },
    doubt,
    causes,
    blame: [],
    remarks: doubt.remarks,
  };
}

function staleness(machine: Machine, result: AccessResult): Explanation {
  const causes = causesFor(machine, result);
  const changes = machine.rehearse(result.request).stale ? causes.flatMap(({ mend }) => mend(NO_FRAMES)) : [];
  const reading: Reading = {
    verdict: 'stale',
    text: 'it still holds what the tables said before they were changed',
    weight: WEIGHT.certain,
  };
  return { reading, causes, blame: blameOf(causes), remarks: [], remedy: { changes } };
}

function* weigh(machine: Machine, question: Question): Work<Explanation> {
  const { ending, va, tlb } = question.result;
  const around = yield* Surroundings.around(machine, va);
  return yield* onceFetched(() => {
    const scene = new Scene(machine, question, around);
    const findings = tlb === 'bypass' || around.isGarbage ? [] : checkPath(machine, va);
    const judgement = ending.outcome === 'ok' ? judgeSuccess(scene, ending.pa, findings) : ofFailure(scene);
    const { reading, causes } = judgement;
    const remarks = [
      ...judgement.remarks,
      ...(ending.outcome === 'ok' ? [...widerAccess(scene), ...fetchFromDevice(scene, findings)] : []),
      ...(scene.structure?.part
        ? [
            `the address is ${scene.structure.part(va)}: the CPU reaches ${scene.structure.what} through the page tables too`,
          ]
        : []),
      ...(reading.verdict === 'tables' && !reading.blame ? missingThroughout(scene) : []),
      // PAN and its like change from moment to moment, so another CPU's say nothing.
      ...(scene.failsFor('user-page') ? [] : otherCpus(machine, judgement)),
      // Under a slip, what the walk met is the product of the slip.
      ...(reading.blame && reading.weight >= WEIGHT.strong
        ? []
        : findings.flatMap((finding) => remarkOn(finding, reading, causes))),
    ];
    return { ...judgement, remarks, blame: [...new Set(reading.blame ?? blameOf(causes))] };
  });
}

/** No entry of garbage is worth mending, but a null pointer is one under any root. */
function ofFailure(scene: Scene): Judgement & Pick<Explanation, 'causes' | 'remarks'> {
  const { causes, around } = scene;
  const judgement = judgeFailure(scene);
  if (around.isGarbage && judgement.reading.verdict === 'tables') return { ...throughGarbage(scene), causes };
  return { ...judgement, causes, remarks: around.isGarbage ? [`${TANGLE}: ${TANGLE_REMEDY}`] : [] };
}

function remarkOn(
  { message, severity, reason, blame, rule, unlisted = 0 }: RuleFinding,
  reading: Reading,
  causes: readonly Cause[],
): string[] {
  // How a page could be hardened is beside the point of one access.
  const isAside = severity === 'note' || rule === 'writable-and-executable';
  if (isAside || message === reading.text) return [];
  const told = blameOf(causes);
  if (!(reason && hasReason(causes, reason)) && !causes.some((cause) => cause.reason === rule))
    return [`${message} (\`check\`: ${rule})`];
  const others =
    unlisted + blame.filter((culprit) => typeof culprit === 'bigint' && !told.includes(culprit)).length;
  return others > 0
    ? [`the same goes for ${counted(others, 'more entry', 'more entries')} of these tables`]
    : [];
}

function otherCpus(machine: Machine, { reading, remedy }: Judgement): string[] {
  const { registers, journal } = machine;
  const settings =
    reading.verdict === 'register' ? (remedy?.changes.filter((change) => change.kind === 'set') ?? []) : [];
  const isRight = (cpu: number) =>
    journal.tryOut(() => {
      registers.select(cpu);
      return (
        machine.mmu.tables.addressSpace().kind !== 'none' &&
        settings.every(({ name, value }) => machine.get(name) === value)
      );
    });
  const cpus = Array.from({ length: settings.length > 0 ? registers.cpuCount : 0 }, (_, cpu) => cpu).filter(
    isRight,
  );
  if (cpus.length === 0) return [];
  const who =
    cpus.length > 4
      ? `${cpus.length} other CPUs have`
      : `CPU ${listed(cpus.map(String))} ${cpus.length > 1 ? 'have' : 'has'}`;
  return [
    `${who} ${listed(settings.map(({ name }) => name.toUpperCase()))} right: each CPU has to set its own`,
  ];
}
