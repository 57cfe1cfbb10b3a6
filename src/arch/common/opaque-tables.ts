import { ACCESS_KINDS } from '../../core/access.ts';
import type { Translator } from '../../core/access-cycle.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Journal } from '../../core/journal.ts';
import { finish } from '../../core/step-event.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { firstOfEach } from './flat-tables.ts';

/** Tables that are known only by what `translate` makes of them, and what it leaves in the TLB. */
export class OpaqueTables implements MmuTables {
  constructor(
    private readonly journal: Journal,
    private readonly tlb: Tlb<Translation>,
    private readonly mmu: Translator,
  ) {}

  /** Tries each kind of access and undoes it, so a page that allows none in this mode looks unmapped. */
  probe(va: Va): Pa | undefined {
    for (const kind of ACCESS_KINDS) {
      const { ending } = this.journal.tryOut(() =>
        finish(this.mmu.translate({ kind, va, size: 1, quiet: true })),
      );
      if (ending.outcome === 'ok') return ending.pa;
    }
    return undefined;
  }

  addressSpace(): AddressSpace {
    return {
      kind: 'flat',
      title: 'the TLB, as this machine cannot list its tables',
      table: () => undefined,
      mappings: () => firstOfEach(this.tlb.used().map(({ entry }) => entry)),
    };
  }

  staleness(): undefined {
    return undefined;
  }
}
