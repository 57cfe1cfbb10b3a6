import type { Essential } from '../contract/essential.ts';
import { codeAndStack } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';

export function essentials({ registers, mmu }: MachineView): Essential[] {
  return codeAndStack(registers, mmu.user);
}
