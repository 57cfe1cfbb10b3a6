// What the registers turn on and the model leaves out.
import { bit, hasAny, mask } from '../../core/bits.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { isBeforeV7 } from './controls.ts';
import { modeIn } from './exceptions.ts';
import type { Arm32Mmu } from './mmu.ts';
import { MODES } from './registers.ts';

export const IN_HYP =
  'the CPU is in Hyp mode, whose tables and fault registers (HTTBR, HSR) are not modelled';

export const isInHyp = ({ registers }: MachineView) => modeIn(registers.get('cpsr')) === MODES.hyp;

export function unmodelled(machine: MachineView<Arm32Mmu>): string[] {
  const { registers, mmu } = machine;
  const sctlr = registers.get('sctlr');
  const divides = mmu.paging.trees.some(
    ({ reach, levels: [top] }) => top && (reach.start | reach.end) % top.span !== 0n,
  );
  return [
    isInHyp(machine) && `${IN_HYP}: this is PL1's translation`,
    hasAny(sctlr, bit(25)) && 'SCTLR.EE is set, and big-endian tables are not modelled',
    hasAny(registers.get('cpsr'), bit(22)) && 'CPSR.PAN is set, and that is not modelled',
    isBeforeV7(registers) &&
      hasAny(sctlr, mask(9, 8)) &&
      'SCTLR.S or R is set, and what they make of AP 0 is not modelled',
    divides &&
      'TTBCR divides one level-1 entry between the roots: walks follow that, but listings show all of it under each',
  ].filter((clause) => typeof clause === 'string');
}
