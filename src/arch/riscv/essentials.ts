import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { PRIVILEGE } from './registers.ts';

export function essentials({ registers, mmu }: MachineView): Essential[] {
  const va = registers.get('stvec') & ~3n;
  const handler: Essential[] = va
    ? [
        {
          what: 'the trap handler at stvec',
          register: 'stvec',
          va,
          size: 1,
          kind: 'fetch',
          as: { priv: PRIVILEGE.s },
        },
      ]
    : [];
  return [...codeAndStack(registers, mmu.user), ...handler];
}
