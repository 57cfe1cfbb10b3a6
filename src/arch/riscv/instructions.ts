import { covers, type TlbTag } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import type { OperandReader } from '../contract/operands.ts';
import { secondPageOf } from '../radix/combined.ts';
import type { RiscvMmu } from './mmu.ts';

/** Assembly writes `x0` or `zero` for "every one". */
const EVERY = ['all', 'x0', 'zero'];

function addressAndTag(operands: OperandReader, tag: string): [bigint | undefined, number | undefined] {
  const isEvery = () => operands.done || operands.accept(EVERY);
  return [
    isEvery() ? undefined : operands.address('an address'),
    isEvery() ? undefined : operands.count(tag, 0xffff),
  ];
}

function virtualTarget(operands: OperandReader): (entry: TlbTag) => boolean {
  const [va, asid] = addressAndTag(operands, 'an ASID');
  return (entry) =>
    (va === undefined || covers(entry, va)) && (asid === undefined || (!entry.global && entry.asid === asid));
}

const SFENCE_VMA: Instruction<RiscvMmu> = {
  name: 'sfence.vma',
  usage: '[VA|all [ASID]]',
  summary: 'drop TLB entries by page, by address space or both; naming an ASID spares global entries',
  run: (mmu, operands) => mmu.dropOwn(virtualTarget(operands)),
};

const HFENCE_VVMA: Instruction<RiscvMmu> = {
  name: 'hfence.vvma',
  usage: '[VA|all [ASID]]',
  summary: 'as sfence.vma, for the guest whose VMID is in hgatp',
  run: (mmu, operands) => mmu.dropOfGuests(({ vmid }) => vmid === mmu.paging.vmid, virtualTarget(operands)),
};

const HFENCE_GVMA: Instruction<RiscvMmu> = {
  name: 'hfence.gvma',
  usage: '[GPA|all [VMID]]',
  summary: "drop guests' TLB entries by guest-physical page, by guest or both; GPA is not shifted",
  run(mmu, operands) {
    const [gpa, meant] = addressAndTag(operands, 'a VMID');
    mmu.dropOfGuests(
      ({ vmid }) => vmid === (meant ?? vmid),
      (_page, entry) => gpa === undefined || covers(secondPageOf(entry), gpa),
    );
  },
};

export const INSTRUCTIONS = [SFENCE_VMA, HFENCE_VVMA, HFENCE_GVMA];
