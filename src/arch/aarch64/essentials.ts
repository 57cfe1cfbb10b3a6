import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { nameIn, regimeOf } from './regime.ts';

export function essentials({ registers, mmu }: MachineView): Essential[] {
  const regime = regimeOf(registers);
  const register = nameIn(regime, 'vbar');
  const va = registers.get(register);
  const vectors: Essential[] = va
    ? [
        {
          what: `the exception vectors at ${register}`,
          register,
          va,
          size: 0x800,
          kind: 'fetch',
          as: { el: BigInt(regime.level) },
        },
      ]
    : [];
  return [...codeAndStack(registers, mmu.user), ...vectors];
}
