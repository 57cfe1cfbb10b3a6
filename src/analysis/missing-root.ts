import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import { InputError } from '../core/input-error.ts';

/**
 * An image does not always say where its tables are. Rather than answer from a register that only
 * reads as zero, say which one to set. With `va`, only the root that serves it counts.
 */
export function missingRoot(machine: Machine, va?: Va): InputError | undefined {
  const isBlank = machine.memory.backing.sources.length === 0 && !machine.registers.isPartial;
  if (isBlank || machine.options.value('ram') !== 0n) return undefined;
  const roots = machine.mmu.tables.rootRegisters?.(va) ?? [];
  if (roots.length === 0 || roots.some((name) => machine.registers.known(name) !== undefined))
    return undefined;
  const space = machine.mmu.tables.addressSpace();
  const hint =
    space.kind === 'none' ? space.hint : roots.map((name) => `\`set ${name} VALUE\``).join(' and ');
  const search =
    machine.architecture.rootModes && !machine.hasPartialMemory && !hint?.includes('`roots`')
      ? '; `roots` lists likely values'
      : '';
  return new InputError(
    `the root is unknown, as the ${machine.hasPartialMemory ? 'source' : 'image'} does not hold ${roots.join(' or ')}`,
    `${hint}${search}`,
  );
}

export function requireRoot(machine: Machine, va?: Va): void {
  const error = missingRoot(machine, va);
  if (error) throw error;
}
