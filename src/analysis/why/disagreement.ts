// The model against what a real guest reported.
import type { Machine } from '../../arch/machine.ts';
import { hex } from '../../core/format.ts';
import { registersBehind } from './dependence.ts';
import type { Doubt, Question } from './question.ts';

const AT_THE_FAULT =
  "the state at the moment of the fault: stop the guest at its handler's first instruction, and ask again";

export function disagreement(machine: Machine, question: Question): Doubt | undefined {
  const { result, observed } = question;
  const { ending, request } = result;
  const { architecture } = machine;
  if (observed === undefined || ending.outcome === 'unbacked') return undefined;
  const agrees =
    architecture.traps?.agrees?.(observed, result, machine) ??
    (ending.outcome === 'fault' && ending.fault.code === observed);
  if (agrees) return anotherAddressSpace(machine, question);

  const told = (code: bigint) => `code ${hex(code)} (${architecture.explainCode(code)})`;
  const predicted =
    ending.outcome === 'ok' ? `would reach ${hex(ending.pa)}` : `would raise ${told(ending.fault.code)}`;
  const assumed = registersBehind(machine, request, 'assumed');
  const suspects = [
    ...(architecture.traps?.unmodelled(observed) ?? []),
    ...assumed.map((name) => `${name} is not what was assumed`),
    'the tables or the root have changed since the fault, as when a handler maps the page or switches address space',
    ...(result.tlb === 'bypass'
      ? []
      : [`the CPU used a stale TLB entry, for lack of \`${invalidation(machine, question)}\``]),
  ];
  return {
    text: `the guest reported ${told(observed)} for the ${request.kind} of ${hex(request.va)}, but the model disagrees: there it ${predicted}`,
    remarks: suspects.map((suspect) => `it may be that ${suspect}`),
    needs: [...assumed.map((name) => needOfRegister(name)), AT_THE_FAULT],
    keepsWalk: true,
  };
}

export function needOfRegister(name: string): string {
  return `the value of ${name}: read it in the guest, or with --attach, and \`set ${name} VALUE\``;
}

function invalidation({ mmu }: Machine, { result: { va } }: Question): string {
  return mmu.tables.invalidation?.(va) ?? `invlpg ${hex(va)}`;
}

/** The codes may agree by chance, where a handler has left the process's tables for the kernel's. */
function anotherAddressSpace(
  machine: Machine,
  { result: { request }, registers: { ip } }: Question,
): Doubt | undefined {
  if (!machine.mmu.user || ip === undefined || request.kind === 'fetch') return undefined;
  if (machine.rehearseAfresh('fetch', ip).ending.outcome !== 'fault') return undefined;
  return {
    text: `the guest ran the user instruction at ${hex(ip)}, which these tables would not let it fetch`,
    remarks: ["the handler has probably switched from the process's root to another"],
    needs: [`the process's root: \`why ${hex(request.va)} ${request.kind} user root=PA\``],
    keepsWalk: false,
  };
}
