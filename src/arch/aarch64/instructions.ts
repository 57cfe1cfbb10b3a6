import { covers, type GuestTag, isVisible, type TlbTag } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import type { OperandReader } from '../contract/operands.ts';
import { secondPageOf } from '../radix/combined.ts';
import type { Aarch64Mmu } from './mmu.ts';
import type { Aarch64Paging } from './paging.ts';

/** With one TLB and no walk cache, the inner-shareable and last-level forms do what the plain ones do. */
const OPERATIONS = [
  'vmalle1',
  'alle1',
  'aside1',
  'vae1',
  'vale1',
  'vaae1',
  'vaale1',
  'alle2',
  'vae2',
  'vale2',
  'vmalls12e1',
  'ipas2e1',
  'ipas2le1',
].flatMap((name) => [name, `${name}is`]);

/** The TLB holds one regime's entries, and an operation on another's leaves them. */
function reaches(operation: string, { regime, takesEl1Operations }: Aarch64Paging): boolean {
  if (operation.includes('e2')) return regime.level === 2;
  return /^(alle1|vmalls12)/.test(operation) ? regime.level === 1 : takesEl1Operations;
}

function targetOf(
  operation: string,
  operands: OperandReader,
  paging: Aarch64Paging,
): (entry: TlbTag) => boolean {
  if (operation.includes('all')) return () => true;
  if (operation.startsWith('aside1')) {
    const asid = operands.count('an ASID', 0xffff);
    return (entry) => !entry.global && entry.asid === asid;
  }
  const va = paging.untagged(operands.address('an address'));
  if (operation.startsWith('vaa')) return (entry) => covers(entry, va);
  const asid = operands.done ? paging.asid : operands.count('an ASID', 0xffff);
  return (entry) => covers(entry, va) && isVisible(entry, asid);
}

const TLBI: Instruction<Aarch64Mmu> = {
  name: 'tlbi',
  usage:
    'vmalle1 | aside1 ASID | vae1 VA [ASID] | vaae1 VA | alle1 | alle2 | vae2 VA [ASID] | vmalls12e1 | ipas2e1 IPA',
  summary: 'drop all TLB entries, one address space, a page of one, or a page of all; no address is shifted',
  run(mmu, operands) {
    const { tlb, paging } = mmu;
    const operation = operands.done ? 'vmalle1' : operands.choice('an operation', OPERATIONS);
    const isCurrent = ({ vmid }: GuestTag) => vmid === paging.vmid;
    if (operation.startsWith('ipas2')) {
      const ipa = operands.address('a guest-physical address');
      // It need not reach an entry that combines both stages, so here it does not.
      mmu.dropOfGuests(
        (guest) => isCurrent(guest) && guest.isDirect,
        (_page, entry) => covers(secondPageOf(entry), ipa),
      );
      return;
    }
    const doomed = targetOf(operation, operands, paging);
    if (reaches(operation, paging)) tlb.drop((entry) => !entry.guest && doomed(entry));
    if (operation.startsWith('alle1')) mmu.dropOfGuests(() => true);
    else if (operation.startsWith('vmalls12')) mmu.dropOfGuests(isCurrent);
    // An operation on stage 1 leaves the entries of stage 2 alone.
    else if (!operation.includes('e2') && !paging.isHost)
      mmu.dropOfGuests((guest) => isCurrent(guest) && !guest.isDirect, doomed);
  },
};

export const INSTRUCTIONS = [TLBI];
