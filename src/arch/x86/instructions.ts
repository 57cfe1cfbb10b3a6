import { InputError } from '../../core/input-error.ts';
import { covers } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import { FRAME } from './entries.ts';
import type { X86Mmu } from './mmu.ts';

const INVPCID_TYPES = ['address', 'context', 'all', 'nonglobal'] as const;

const INVPCID: Instruction<X86Mmu> = {
  name: 'invpcid',
  usage: 'address PCID VA | context PCID | all | nonglobal',
  summary: 'drop TLB entries by PCID; the types may also be given as 0 to 3',
  run(mmu, operands) {
    const number = operands.accept(['0', '1', '2', '3']);
    const type = INVPCID_TYPES[Number(number)] ?? operands.choice('a type', INVPCID_TYPES);
    const pcid = type === 'address' || type === 'context' ? operands.count('a PCID', 4095) : undefined;
    const va = type === 'address' ? operands.address('an address') : undefined;
    mmu.dropOwn(
      (entry) =>
        type === 'all' ||
        (!entry.global && entry.asid === (pcid ?? entry.asid) && (va === undefined || covers(entry, va))),
    );
  },
};

const INVEPT: Instruction<X86Mmu> = {
  name: 'invept',
  usage: 'single [EPTP] | all',
  summary: 'drop the TLB entries that came through one EPT, by default the present one, or through any',
  run(mmu, operands) {
    const isAll = operands.choice('a type', ['single', 'all']) === 'all';
    const meant =
      isAll || operands.done ? mmu.paging.guest?.root : operands.address('an EPT pointer') & FRAME;
    if (!isAll && meant === undefined)
      throw new InputError('no EPT is in force', 'name one: `invept single EPTP`');
    mmu.dropOfGuests(({ root }) => root !== undefined && (isAll || root === meant));
  },
};

const INVVPID_TYPES = ['address', 'context', 'all', 'nonglobal'] as const;

const INVVPID: Instruction<X86Mmu> = {
  name: 'invvpid',
  usage: 'address VPID VA | context VPID | all | nonglobal VPID',
  summary: "drop guests' TLB entries by VPID; `all` spares VPID 0",
  run(mmu, operands) {
    const type = operands.choice('a type', INVVPID_TYPES);
    const vpid = type === 'all' ? undefined : operands.count('a VPID', 0xffff);
    if (vpid === 0) throw new InputError('invvpid fails for VPID 0', '`set vpid` gives the guest another');
    const va = type === 'address' ? operands.address('an address') : undefined;
    mmu.dropOfGuests(
      ({ vmid }) => vmid !== 0 && vmid === (vpid ?? vmid),
      (page) => (va === undefined || covers(page, va)) && !(type === 'nonglobal' && page.global),
    );
  },
};

const INVLPGA: Instruction<X86Mmu> = {
  name: 'invlpga',
  usage: 'VA ASID',
  summary: "drop one virtual page of a guest under nested paging; ASID 0 is the host's",
  run(mmu, operands) {
    const [va, asid] = [operands.address('an address'), operands.count('an ASID', 0xffff)];
    if (asid === 0) mmu.tlb.drop((entry) => !entry.guest && covers(entry, va));
    mmu.dropOfGuests(
      ({ vmid }) => vmid === asid,
      (page) => covers(page, va),
    );
  },
};

export const INSTRUCTIONS = [INVPCID, INVEPT, INVVPID, INVLPGA];
