// Whose registers `check` looks through: a CPU's, or those that another root would give.

import type { Essential } from '../arch/contract/essential.ts';
import type { Machine } from '../arch/machine.ts';
import type { Pa } from '../core/address.ts';
import { asIfEnabled } from './address-space.ts';
import { missingRoot } from './missing-root.ts';
import { nestingOf } from './stages/nesting.ts';
import type { Work } from './work.ts';

export interface Viewpoint {
  readonly cpu: number;
  readonly root?: Pa | undefined;
}

/** The selected CPU, and then the others that have been started. A CPU that runs a guest is looked at alone. */
export function viewpointsOf(machine: Machine, root: Pa | undefined): Viewpoint[] {
  const { registers } = machine;
  const selected = registers.cpu;
  if (root !== undefined || nestingOf(machine)) return [{ cpu: selected, root }];
  const hasStarted = () =>
    Object.values(registers.allKnown()).some(Boolean) &&
    (registers.known('ip') !== 0n || registers.get('sp') !== 0n) &&
    !missingRoot(machine) &&
    !nestingOf(machine);
  const others = Array.from({ length: registers.cpuCount }, (_, cpu) => ({ cpu })).filter(
    (other) => other.cpu !== selected && lookFrom(machine, other, hasStarted),
  );
  return [{ cpu: selected }, ...others];
}

/** Runs `look` from a viewpoint. Only the selected CPU is taken to have translation on when it has not: another may be halfway through starting. */
export function lookFrom<Result>(
  machine: Machine,
  { cpu, root }: Viewpoint,
  look: (pretending: boolean) => Result,
): Result {
  const { registers, mmu } = machine;
  return machine.journal.tryOut(() => {
    if (cpu !== registers.cpu) {
      mmu.tlb.drop();
      registers.select(cpu);
      return look(false);
    }
    const space = root === undefined ? undefined : mmu.tables.addressSpace(root);
    if (root !== undefined) for (const name of ['ip', 'sp']) registers.forget(name);
    for (const tree of space?.kind === 'trees' ? space.trees : []) {
      registers.set(tree.register, tree.registerValueFor(root ?? tree.root));
      mmu.tlb.drop();
    }
    return asIfEnabled(machine, look);
  });
}

/** Runs long work from a viewpoint. At each pause the machine is as it was, since it may be drawn then, or the work given up. */
export function* workFrom<Result>(machine: Machine, viewpoint: Viewpoint, work: Work<Result>): Work<Result> {
  for (;;) {
    const next = lookFrom(machine, viewpoint, () => work.next());
    if (next.done) return next.value;
    yield next.value;
  }
}

/** What must be mapped. A kernel may load other vectors along with another root, so there nothing is sure to be. */
export function essentialsFrom(machine: Machine, root: Pa | undefined): Essential[] {
  const { mmu, registers, memory } = machine;
  if (mmu.tables.addressSpace().kind === 'none') return [];
  // An image may give one root of two, and what lies under the other is then unknown.
  const hasRoot = ({ va }: Essential) =>
    memory.backing.sources.length === 0 ||
    (mmu.tables.rootRegisters?.(va) ?? []).every((name) => registers.known(name) !== undefined);
  const essentials = machine.essentials().filter(hasRoot);
  if (root === undefined) return essentials;
  return essentials
    .filter(({ changesWithRoot }) => !changesWithRoot)
    .map((each) => ({ ...each, optional: true }));
}
