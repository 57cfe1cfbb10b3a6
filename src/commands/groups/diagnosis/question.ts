// Which access `why` is asked about.

import { inGuest } from '../../../analysis/stages/nesting.ts';
import type { Question } from '../../../analysis/why/question.ts';
import type { Incident } from '../../../arch/contract/incident.ts';
import type { Machine } from '../../../arch/machine.ts';
import { ACCESS_KINDS, type AccessKind } from '../../../core/access.ts';
import type { Va } from '../../../core/address.ts';
import { fits } from '../../../core/bits.ts';
import { InputError } from '../../../core/input-error.ts';
import { mapTogether } from '../../../core/memory-source.ts';
import type { Arguments } from '../../../language/arguments.ts';
import { isLinkedCode } from '../../../session/code-match.ts';
import { hasEditedSource, ownAccess } from '../../../session/incident.ts';
import { currentIp } from '../../../session/places.ts';
import type { Session } from '../../../session/session.ts';
import { parseRootAndStage } from '../stage-option.ts';
import { MODES, questionFrom, resultUnder } from './viewpoint.ts';

export const QUESTION_USAGE = '[VA [read|write|fetch] [user|kernel] [root=PA] [stage=1|2]]';

/** The words after `why`. Undefined where a guest's incident has no access to explain. */
export function parseQuestion(args: Arguments): (session: Session) => Question | undefined {
  const questionOf = args.done ? bareQuestion : parseAccess(args);
  return (session) => {
    const plain = questionOf(session);
    const question = plain && {
      ...plain,
      pasted: session.pastes,
      isInCode: session.symbols.files.some((file) => isLinkedCode(session.machine, file, plain.result.va)),
    };
    return question && isOfLoop(session, question) ? { ...question, isInLoop: true } : question;
  };
}

/** One who saw the fault happen knows better than the registers whether it was the first. */
function isOfLoop(session: Session, { result: { request }, observed }: Question): boolean {
  const { machine } = session;
  const isReal = machine.registers.isPartial || observed !== undefined;
  const trap = incidentOf(session) ?? (isReal ? machine.architecture.traps?.loop?.(machine) : undefined);
  return trap?.isLoop === true && trap.access?.va === request.va && trap.access.kind === request.kind;
}

function parseAccess(args: Arguments): (session: Session) => Question | undefined {
  const named = /^\$([\w.]+)$/.exec(args.upcoming)?.[1];
  const address = args.va();
  const isQualifier = () => MODES.some((mode) => mode === args.upcoming) || args.upcoming.includes('=');
  const kind = args.done || isQualifier() ? undefined : args.choice('a kind of access', ACCESS_KINDS);
  const mode = args.accept(MODES);
  const { rootOf, stage } = parseRootAndStage(args);
  if (stage === 2 && rootOf)
    throw args.error(
      args.name,
      "root= is the guest's own, which stage 2 does not use",
      'leave one of them out',
    );
  return (session) => {
    const { machine } = session;
    const [va, root] = [address(machine), rootOf?.(machine)];
    if (stage)
      return inGuest(machine, (_nested, entering) => {
        const question = questionFrom(machine, machine.plainRequest(kind ?? 'read', va), { mode, root });
        return {
          ...question,
          stage,
          registers: { ...entering, ...question.registers },
          isElsewhere: question.isElsewhere || Object.keys(entering).length > 0,
        };
      });
    const register = named && machine.findRegister(named)?.spec.name;
    if (register && machine.registers.isUnknown(register))
      throw new InputError(
        `${register} is unknown, as the source does not give it`,
        `\`set ${register} VALUE\`, or ask \`why VA\``,
      );
    const isFaultAddress = register && machine.architecture.traps?.faultAddresses.includes(register);
    const trap =
      isFaultAddress && machine.get(register) === va
        ? trapAt(session, register, va)
        : incidentAt(session, va, kind ?? 'read');
    const asked = kind ?? trap?.access?.kind ?? 'read';
    const isThatAccess = asked === trap?.access?.kind && !mode && root === undefined;
    if (trap && isThatAccess) return questionOn(session, trap);
    const question = questionFrom(machine, machine.plainRequest(asked, va), { mode, root });
    return trap && !trap.access ? { ...question, story: [...trap.story, ...question.story] } : question;
  };
}

export function bareQuestion(session: Session): Question | undefined {
  const { machine, timeline } = session;
  const own = ownAccess(session);
  if (own) {
    const incident = incidentAt(session, own.request.va, own.request.kind);
    return { result: own, registers: {}, story: incident?.story ?? [], ip: incident && currentIp(session) };
  }
  const incident = incidentOf(session);
  if (incident) return questionOn(session, incident);
  const { traps } = machine.architecture;
  const trap = (machine.registers.isPartial ? traps?.loop?.(machine) : undefined) ?? traps?.lastTrap(machine);
  const question = trap && questionOn(session, trap);
  if (question) return question;
  const isReal = trap && machine.registers.isPartial;
  if (isReal && machine.registers.known('ip') !== undefined) return nextInstruction(machine, trap);
  if (timeline.last) return { result: timeline.last, registers: {}, story: [] };
  throw new InputError(
    isReal ? trap.story.join('; ') : 'no access has finished yet',
    'make one with `read`, `write` or `fetch`, or ask `why VA`',
  );
}

/** With no fault to explain, the one access that a stopped CPU is sure to make. */
function nextInstruction(machine: Machine, { story }: Incident): Question {
  const ip = machine.architecture.traps?.interrupted?.(machine)?.registers.ip ?? machine.get('ip');
  const question = questionFrom(machine, machine.plainRequest('fetch', ip), {});
  const choice =
    'with no fault to explain, this is about the fetch of the next instruction; `why VA` asks about another access';
  return { ...question, ip, story: [...story, ...faultElsewhere(machine), choice, ...question.story] };
}

function faultElsewhere(machine: Machine): string[] {
  const { registers, journal, architecture } = machine;
  const others = Array.from({ length: registers.cpuCount }, (_, cpu) => cpu).filter(
    (cpu) => cpu !== registers.cpu,
  );
  const remarks = mapTogether(others, (cpu) =>
    journal.tryOut(() => {
      registers.select(cpu);
      const trap = architecture.traps?.lastTrap(machine);
      return trap?.access
        ? [`CPU ${cpu} shows a fault (${trap.headline}): \`cpu ${cpu}\` and \`why\` explain it`]
        : [];
    }),
  );
  return remarks.flat().slice(0, 1);
}

/** The incident that the session was opened on. Its registers are the machine's already, where the user may have changed them. */
function incidentOf({ incident: first, pastes, reading, machine }: Session): Incident | undefined {
  // What was a guess is made again, from what has been set or loaded since.
  const incident =
    (first?.isKindGuessed || first?.isSuspicion) && pastes ? (pastes.incidentOn(machine) ?? first) : first;
  return incident && reading?.cpu === machine.registers.cpu ? { ...incident, registers: {} } : undefined;
}

function incidentAt(session: Session, va: Va, kind?: AccessKind): Incident | undefined {
  const incident = incidentOf(session);
  return incident?.access?.va === va && (!kind || kind === incident.access.kind) ? incident : undefined;
}

/** The fault that put `va` in a register. One of the model's own changes no privilege, and is no guest's report. */
function trapAt(session: Session, register: string, va: Va): Incident | undefined {
  const { machine, timeline } = session;
  const own = ownAccess(session);
  if (own === timeline.last && own?.ending.outcome === 'fault' && own.ending.fault.registers[register] === va)
    return { headline: own.ending.fault.name, story: [], access: { kind: own.request.kind, va } };
  return incidentAt(session, va) ?? machine.architecture.traps?.lastTrap(machine, register);
}

function questionOn(session: Session, { access, story, code, ...incident }: Incident): Question | undefined {
  const { machine } = session;
  if (!access || !fits(access.va, machine.mmu.vaBits)) return undefined;
  const registers = { ...incident.registers, ...incident.pointers };
  const plain = machine.plainRequest(access.kind, access.va);
  const result = resultUnder(machine, { ...plain, size: access.size ?? plain.size }, registers);
  const ip = access === session.incident?.access ? currentIp(session) : registers.ip;
  // What the guest reported says nothing against a mended copy.
  if (code !== undefined && hasEditedSource(session))
    return { result, registers, ip, story: [...story, 'this is what that access would do after your edits'] };
  return { result, registers, ip, story, observed: code };
}
