import type { Va } from '../../core/address.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { MSTATUS, PRIVILEGE } from './registers.ts';

/** The code that swaps stacks, on the way in and on the way out, is this near to the vector. */
const TRAMPOLINE_SIZE = 0x200n;
const INSTRUCTION_PAGE_FAULT = 12n;
const STORE_PAGE_FAULT = 15n;

/** A trap does not change sp, so around one from U-mode the kernel runs with an sp that it does not use. */
function isSwappingStacks(machine: MachineView, vector: Va): boolean {
  const { registers } = machine;
  const [ip, sp, cause] = [registers.get('ip'), registers.get('sp'), registers.get('scause')];
  if (registers.get('priv') !== PRIVILEGE.s || !vector || !sp || registers.get('mstatus') & MSTATUS.SPP.mask)
    return false;
  if (registers.known('mstatus') === undefined && cause === STORE_PAGE_FAULT && ip !== vector) return false;
  if (ip === vector || (cause !== 0n && ip > vector && ip - vector < TRAMPOLINE_SIZE)) return true;
  return (
    cause !== 0n && machine.rehearseAfresh('read', sp - 1n, { priv: PRIVILEGE.u }).ending.outcome === 'ok'
  );
}

/** A core does not record the privilege, and only U-mode can be running a user page. */
function seemsInUserMode(machine: MachineView): boolean {
  const { registers } = machine;
  const ip = registers.known('ip');
  if (ip === undefined || !registers.isAssumed('priv')) return false;
  const { ending, tlb } = machine.rehearseAfresh('fetch', ip, { priv: PRIVILEGE.u });
  const faultedThere = registers.get('scause') === INSTRUCTION_PAGE_FAULT && registers.get('stval') === ip;
  return ending.outcome === 'ok' && tlb !== 'bypass' && !faultedThere;
}

export function essentials(machine: MachineView): Essential[] {
  const { registers, mmu } = machine;
  const va = registers.get('stvec') & ~3n;
  const handler: Essential[] = va
    ? [
        {
          what: 'the trap handler at stvec',
          register: 'stvec',
          changesWithRoot: true,
          va,
          size: 1,
          kind: 'fetch',
          as: { priv: PRIVILEGE.s },
        },
      ]
    : [];
  const own = seemsInUserMode(machine)
    ? codeAndStack(registers, true).map((each) => ({ ...each, as: { priv: PRIVILEGE.u } }))
    : codeAndStack(registers, mmu.user, !isSwappingStacks(machine, va));
  return [...own, ...handler];
}
