import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { HIGH_VECTORS, vectorBase } from './exceptions.ts';

export function essentials({ registers, mmu }: MachineView): Essential[] {
  const va = vectorBase(registers);
  const place =
    va === HIGH_VECTORS
      ? { what: 'the table of high exception vectors', isFixed: true }
      : { what: 'the exception vectors at vbar', register: 'vbar' };
  const vectors: Essential[] = va ? [{ ...place, va, size: 0x20, kind: 'fetch', as: { pl: 1n } }] : [];
  return [...codeAndStack(registers, mmu.user), ...vectors];
}
