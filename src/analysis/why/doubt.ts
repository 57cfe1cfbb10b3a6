import type { Machine } from '../../arch/machine.ts';
import { hex, listed } from '../../core/format.ts';
import { registerNotes } from '../../core/registers.ts';
import { missingEntryOf } from '../path.ts';
import { unmodelledIn } from '../unmodelled.ts';
import { registersBehind } from './dependence.ts';
import { disagreement, needOfRegister } from './disagreement.ts';
import { implications } from './pasted.ts';
import type { Doubt, Question } from './question.ts';

export function doubtAbout(machine: Machine, question: Question): Doubt | undefined {
  return asAsked(
    machine,
    question,
    () =>
      blindSpot(machine, question) ??
      unknownRegisters(machine, question) ??
      missingTable(machine, question) ??
      disagreement(machine, question),
  );
}

/** What the answer to a question rests on without its being known, such as a register that was assumed. */
export function caveatsOn(machine: Machine, question: Question): string[] {
  const { registers } = machine;
  return asAsked(machine, question, () => [
    ...registersBehind(machine, question.result.request, 'assumed').map((name) => {
      const [spec, value] = [registers.find(name), registers.get(name)];
      const shown = spec?.symbols ? registerNotes(spec, value).join(' ') : hex(value);
      return `this rests on ${name} being ${shown}, which is assumed; \`set ${name}\` corrects it`;
    }),
    ...unmodelledIn(machine),
  ]);
}

function asAsked<Result>(machine: Machine, { registers }: Question, look: () => Result): Result {
  return machine.journal.tryOut(() => {
    machine.registers.setAll(registers);
    return look();
  });
}

/** One who names a mode that the model has is answered for that mode. */
function blindSpot(machine: Machine, { registers, result: { request } }: Question): Doubt | undefined {
  const { traps, privileges } = machine.architecture;
  const text = traps?.blindSpot?.(machine);
  if (!text || Object.keys(privileges?.kernel ?? {}).some((name) => name in registers)) return undefined;
  return {
    text,
    remarks: [`\`why ${hex(request.va)} ${request.kind} kernel\` answers for the kernel below it`],
    needs: ["that level's fault and tables: QEMU's `-d int` logs the fault"],
    keepsWalk: false,
  };
}

function unknownRegisters(machine: Machine, question: Question): Doubt | undefined {
  const { result, pasted } = question;
  const { request } = result;
  const behind = registersBehind(machine, request, 'unknown');
  if (behind.length === 0) return undefined;
  // Translation may only seem to be off, and the root would then be asked for next.
  const roots = (pasted && machine.mmu.tables.rootRegisters?.(request.va)) || [];
  const names = [...new Set([...behind, ...roots.filter((name) => machine.registers.isUnknown(name))])];
  const next = roots.some((name) => names.includes(name))
    ? undefined
    : pasted && missingTable(machine, question);
  return {
    text: `the ${request.kind} of ${hex(request.va)} depends on ${listed(names)}, which the source does not give`,
    remarks: implications(machine, question),
    needs: pasted
      ? [
          `the value${names.length > 1 ? 's' : ''} of ${listed(names)}: give ${pasted.registerCommand(machine)}, and paste the answer`,
          ...(next?.needs ?? []),
        ]
      : names.map((name) => needOfRegister(name)),
    keepsWalk: false,
    isLackOfFacts: true,
  };
}

function missingTable(machine: Machine, question: Question): Doubt | undefined {
  const { result, pasted } = question;
  if (result.ending.outcome !== 'unbacked' || !machine.hasPartialMemory) return undefined;
  const lack = { remarks: implications(machine, question), keepsWalk: false, isLackOfFacts: true };
  const entry = missingEntryOf(machine, result.va);
  if (!entry)
    return { ...lack, text: 'a table is missing from the image', needs: ['that table, from a fuller dump'] };
  const { level, index, table, pa } = entry;
  const name = `${level.name}[${index}]`;
  const command = pasted
    ? `${pasted.wordCommand(pa, level.entrySize)}, and paste the answer`
    : `\`xp /1${level.entrySize === 8 ? 'g' : 'w'}x ${hex(pa)}\` in QEMU's monitor, and \`load\` its output`;
  return {
    ...lack,
    text: `the walk needs ${name}, in the ${level.title} at ${hex(table)}, which the ${pasted ? 'paste' : 'image'} does not hold`,
    needs: [`${name}: give ${command}`],
  };
}
