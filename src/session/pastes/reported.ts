// The trap that a paste reported, as a line of a saved state and back.

import { type OperandSpec, Operands } from '../../arch/contract/operands.ts';
import type { ReportedTrap, Tool } from '../../arch/contract/paste.ts';
import { ACCESS_KINDS } from '../../core/access.ts';
import { InputError } from '../../core/input-error.ts';
import { quote } from '../../core/quoting.ts';
import { writeOperands } from '../../language/operands.ts';
import { type Task, wait } from '../../task/output.ts';
import { hasEditedSource } from '../incident.ts';
import type { Session } from '../session.ts';
import { Pastes } from './pastes.ts';
import { TOOLS } from './tools.ts';

const TOOL_NAMES = Object.keys(TOOLS) as Tool[];

export const REPORTED_OPERANDS: readonly OperandSpec[] = [
  { name: 'va', kind: 'hex', summary: 'the address' },
  { name: 'ip', kind: 'hex', summary: 'the instruction' },
  { name: 'kind', kind: ACCESS_KINDS, summary: 'the kind of access' },
  { name: 'code', kind: 'hex', summary: "the fault's code" },
  { name: 'vector', kind: 'count', max: 255n, summary: "the exception's number" },
  { name: 'fatal', kind: 'count', max: 1n, summary: '1 if the CPU gave up' },
  { name: 'tool', kind: TOOL_NAMES, summary: 'where the next fact is to be had' },
];

/** A report says nothing of another CPU, or of a machine that has been mended since. */
export function reportedLines(
  session: Pick<Session, 'timeline' | 'incident' | 'reading' | 'pastes'>,
): string[] {
  const { timeline, incident, reading, pastes } = session;
  const { kit, trap, tool } = pastes?.told ?? {};
  const isCurrent = reading?.cpu === timeline.machine.registers.cpu && !hasEditedSource(session);
  if (!kit || !isCurrent || (!trap && incident?.code === undefined)) return [];
  const { va, ip, kind, code, vector, isFatal } = trap ?? {};
  const operands = Operands.of({
    ...{ va, ip, kind, code, tool },
    vector: vector === undefined ? undefined : BigInt(vector),
    fatal: isFatal ? 1n : undefined,
  });
  const clauses = trap ? [trap.source, ...(trap.story ?? [])] : [];
  return [['reported', ...clauses.map(quote), ...writeOperands(operands, REPORTED_OPERANDS)].join(' ')];
}

function trapOf([source, ...story]: readonly string[], operands: Operands): ReportedTrap | undefined {
  if (source === undefined) return undefined;
  return {
    source,
    story,
    va: operands.value('va'),
    ip: operands.value('ip'),
    kind: operands.choice('kind', ACCESS_KINDS),
    code: operands.value('code'),
    vector: operands.count('vector'),
    isFatal: operands.value('fatal') === 1n,
  };
}

/** Without clauses, the trap is the one that the registers show. */
export function* takeReported(session: Session, clauses: readonly string[], operands: Operands): Task {
  const { machine, pastes: earlier = new Pastes() } = session;
  const { architecture, registers } = machine;
  if (!architecture.pastes || !registers.isPartial || session.guest)
    throw new InputError(
      'only a machine that was read from a paste has a reported fault',
      '`save` writes this line for one, after `assume nothing` and the registers',
    );
  const trap = trapOf(clauses, operands);
  const pastes = earlier.with({
    kit: yield* wait(architecture.pastes()),
    tool: operands.choice('tool', TOOL_NAMES),
    trap,
    atTrap: trap && Object.keys(registers.allGiven()),
  });
  session.recordPastes(pastes);
  session.recordReading(pastes.incidentOn(machine));
}
