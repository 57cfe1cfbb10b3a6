import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';

export function essentials({ registers, mmu }: MachineView): Essential[] {
  const va = registers.get('vbar_el1');
  const vectors: Essential[] = va
    ? [
        {
          what: 'the exception vectors at vbar_el1',
          register: 'vbar_el1',
          va,
          size: 0x800,
          kind: 'fetch',
          as: { el: 1n },
        },
      ]
    : [];
  return [...codeAndStack(registers, mmu.user), ...vectors];
}
