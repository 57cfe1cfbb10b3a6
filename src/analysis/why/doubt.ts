import type { Machine } from '../../arch/machine.ts';
import { hex, listed } from '../../core/format.ts';
import { registerNotes } from '../../core/registers.ts';
import { pathTo } from '../path.ts';
import { unmodelledIn } from '../unmodelled.ts';
import { registersBehind } from './dependence.ts';
import { disagreement, needOfRegister } from './disagreement.ts';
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

function unknownRegisters(machine: Machine, { result: { request } }: Question): Doubt | undefined {
  const names = registersBehind(machine, request, 'unknown');
  if (names.length === 0) return undefined;
  return {
    text: `the ${request.kind} of ${hex(request.va)} depends on ${listed(names)}, which the source does not give`,
    remarks: [],
    needs: names.map((name) => needOfRegister(name)),
    keepsWalk: false,
  };
}

function missingTable(machine: Machine, { result: { ending, va } }: Question): Doubt | undefined {
  if (ending.outcome !== 'unbacked' || !machine.hasPartialMemory) return undefined;
  const tree = machine.mmu.tables.treeOf?.(va);
  const path = pathTo(machine, va);
  const [level, parent] = [tree?.levels[path.length], path.at(-1)?.decoded];
  const table = parent?.kind === 'table' ? parent.pa : tree?.root;
  if (!level || table === undefined)
    return {
      text: 'a table is missing from the image',
      remarks: [],
      needs: ['that table, from a fuller dump'],
      keepsWalk: true,
    };
  const index = level.indexOf(va);
  const command = `xp /1${level.entrySize === 8 ? 'g' : 'w'}x ${hex(table + BigInt(index * level.stride))}`;
  return {
    text: `the walk needs ${level.name}[${index}], in the ${level.title} at ${hex(table)}, which the image does not hold`,
    remarks: [],
    needs: [`${level.name}[${index}]: give \`${command}\` in QEMU's monitor, and \`load\` its output`],
    keepsWalk: true,
  };
}
