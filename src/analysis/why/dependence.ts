// Which of the registers that were not given could change an answer. Found by trying other values, so it holds on every machine.
import type { MachineView } from '../../arch/contract/machine-view.ts';
import { type AccessRequest, causesOf, type Ending } from '../../core/access.ts';
import { bit } from '../../core/bits.ts';
import { hasReason } from '../../core/fault.ts';
import type { RegisterSpec, Standing } from '../../core/registers.ts';

/** A register this narrow is a privilege or a switch, and all its values are tried. */
const NARROW = 2;

export function registersBehind(
  machine: MachineView,
  { kind, va }: AccessRequest,
  standing: Standing,
): string[] {
  const { registers, mmu } = machine;
  const candidates = registers.specs.filter(
    ({ name, isRecord, isOptional }) => !isRecord && !isOptional && registers.standing(name) === standing,
  );
  if (candidates.length === 0) return [];
  const { ending, tlb } = machine.rehearseAfresh(kind, va);
  const roots = tlb === 'bypass' ? [] : (mmu.tables.rootRegisters?.(va) ?? []);
  const matters = (spec: RegisterSpec) =>
    alternatives(spec, registers.get(spec.name)).some((value) =>
      differs(ending, machine.rehearseAfresh(kind, va, { [spec.name]: value }).ending),
    );
  return candidates.filter((spec) => roots.includes(spec.name) || matters(spec)).map(({ name }) => name);
}

/** Each differs from `value` in one bit of one field. */
function alternatives({ width, fields = [] }: RegisterSpec, value: bigint): bigint[] {
  if (width <= NARROW) return Array.from({ length: 2 ** width }, (_, each) => BigInt(each));
  return fields.flatMap(({ low, high }) =>
    Array.from({ length: high - low + 1 }, (_, index) => value ^ bit(low + index)),
  );
}

/** A further cause of the same fault changes nothing, and a state that no CPU can get into does not count. */
function differs(ending: Ending, other: Ending): boolean {
  if (hasReason(causesOf(other), 'root-load')) return false;
  if (ending.outcome === 'ok') return other.outcome !== 'ok' || other.pa !== ending.pa;
  // The entry that is asked for next lies elsewhere in another kind of tables.
  if (ending.outcome === 'unbacked' && other.outcome === 'unbacked')
    return missingIn(ending) !== missingIn(other);
  const blamed = causesOf(other).flatMap(({ culprits }) => culprits);
  return (
    other.outcome !== ending.outcome ||
    causesOf(ending).some(({ culprits }) => culprits.some((culprit) => !blamed.includes(culprit)))
  );
}

const missingIn = (ending: Ending) =>
  causesOf(ending).find(({ reason }) => reason === 'outside-memory')?.text;
