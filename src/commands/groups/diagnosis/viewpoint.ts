// From which mode and address space an access is looked at.

import { pathTo } from '../../../analysis/path.ts';
import { nestingOf } from '../../../analysis/stages/nesting.ts';
import type { Question } from '../../../analysis/why/question.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { AccessRequest } from '../../../core/access.ts';
import type { Pa, Va } from '../../../core/address.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import { allows, USER } from '../../../core/rights.ts';

export const MODES = ['user', 'kernel'] as const;
type Mode = (typeof MODES)[number];

export interface Viewpoint {
  readonly mode?: Mode | undefined;
  readonly root?: Pa | undefined;
}

/** Under other registers, what the TLB holds says nothing. */
export function resultUnder(machine: Machine, request: AccessRequest, registers: RegisterValues) {
  return Object.keys(registers).length === 0
    ? machine.rehearse(request)
    : machine.rehearseAfresh(request.kind, request.va, registers, request.size);
}

/** Without a mode it is the present one, or the one that firmware has interrupted. */
export function questionFrom(machine: Machine, request: AccessRequest, { mode, root }: Viewpoint): Question {
  const story: string[] = [];
  const wanted = machine.journal.tryOut(() => {
    const written = new Set<string>();
    const put = (values: RegisterValues) => {
      for (const [name, value] of Object.entries(values)) {
        machine.set(name, value);
        written.add(machine.register(name).spec.name);
      }
    };
    if (root !== undefined) {
      put(rootRegister(machine, request.va, root));
      const enabling = enablingRegisters(machine);
      put(enabling);
      requireTables(machine);
      const asIf = Object.keys(enabling).length > 0 ? ', as if translation were on' : '';
      story.push(`this is about the tables at ${hex(root)}${asIf}`);
    }
    const isForUser = !mode && root !== undefined && isUserPage(machine, request.va);
    const chosen = isForUser ? 'user' : mode;
    const interruption = chosen ? undefined : machine.architecture.traps?.interrupted?.(machine);
    if (isForUser)
      story.push("it is a user page, so the access is taken as user mode's; add `kernel` for the kernel's");
    if (interruption) story.push(interruption.remark);
    put(chosen ? privilegeOf(machine, chosen) : (interruption?.registers ?? {}));
    return [...written].map((name) => [name, machine.registers.get(name)] as const);
  });
  // Naming the mode that a script is in must not hide its TLB.
  const isNews = ([name, value]: readonly [string, bigint]) =>
    machine.registers.isPartial || machine.registers.get(name) !== value;
  const registers = Object.fromEntries(wanted.filter(isNews));
  return {
    result: resultUnder(machine, request, registers),
    registers,
    story,
    isElsewhere: root !== undefined,
  };
}

function privilegeOf(machine: Machine, mode: Mode): RegisterValues {
  const { name, privileges, kernelMode } = machine.architecture;
  if (kernelMode && mode === 'kernel') return kernelMode(machine);
  if (privileges) return privileges[mode];
  throw new InputError(`${name} has no ${mode} mode`, `leave out \`${mode}\``);
}

function rootRegister(machine: Machine, va: Va, root: Pa): RegisterValues {
  const tree = machine.mmu.tables.treeOf?.(va);
  if (!tree) throw new InputError(`${machine.architecture.name} has no tree of tables`, 'leave out `root=`');
  machine.checkPa(root);
  return { [tree.register]: tree.registerValueFor(root) };
}

function enablingRegisters(machine: Machine): RegisterValues {
  const changes = machine.architecture.enabling?.(machine) ?? [];
  return Object.fromEntries(
    changes.flatMap((change) => (change.kind === 'set' ? [[change.name, change.value]] : [])),
  );
}

function requireTables(machine: Machine): void {
  const space = nestingOf(machine)?.first.paging.off ?? machine.mmu.tables.addressSpace();
  if (space.kind === 'none')
    throw new InputError('the registers do not say what kind of tables that root has', space.hint);
}

function isUserPage(machine: Machine, va: Va): boolean {
  const path = pathTo(machine, va);
  return (
    path.at(-1)?.decoded.kind === 'leaf' &&
    path.every(({ decoded }) => 'grants' in decoded && allows(decoded.grants, USER))
  );
}
