import type { AccessRequest } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Cause } from '../../core/fault.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { Staleness, Translation } from '../../core/translation.ts';
import { paOf } from '../../core/translation.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { pathOf, userSelfMap } from './causes.ts';
import type { NestedWalker } from './nested-walker.ts';
import type { Paging } from './paging.ts';
import { anchorsOf, pointsBack } from './self-map.ts';
import type { Tree } from './tree.ts';
import type { RadixWalker } from './walker.ts';

export class RadixTables implements MmuTables {
  constructor(
    private readonly memory: PhysicalMemory,
    private readonly currentWalker: () => RadixWalker,
    private readonly currentNesting: () => NestedWalker | undefined,
  ) {}

  probe(address: Va): Pa | undefined {
    const walker = this.currentWalker();
    const { paging } = walker;
    const va = paging.untagged(address);
    if (paging.off && !walker.second) return paging.addressFlaw(va) ? undefined : BigInt(va);
    const translation = (this.currentNesting() ?? walker).lookUp(va);
    return translation && paOf(translation, va);
  }

  addressSpace(root?: Pa): AddressSpace {
    const { paging } = this;
    if (this.currentNesting()) return { kind: 'nested' };
    if (root !== undefined) return { kind: 'trees', trees: [paging.treeAt(root)] };
    return paging.off ?? { kind: 'trees', trees: paging.trees };
  }

  staleness(slot: number): Staleness | undefined {
    return (this.currentNesting() ?? this.currentWalker()).staleness(slot);
  }

  get cachesInvalidEntries(): boolean {
    return this.paging.cachesInvalidEntries ?? false;
  }

  get usageBits(): bigint {
    return this.paging.usageBits;
  }

  invalidation(va: Va): string {
    return this.paging.invalidation(va);
  }

  surprises(request: AccessRequest): readonly Cause[] {
    const walker = this.currentWalker();
    const { paging } = walker;
    const translation =
      walker.second || paging.bypass(request.kind) ? undefined : walker.lookUp(paging.untagged(request.va));
    if (!translation) return [];
    return [
      ...(paging.detours?.(pathOf(paging, translation).slice(0, -1)) ?? []),
      ...(paging.leniencies?.(translation, request) ?? []),
      ...(paging.user && translation.selfMap ? this.openSelfMap(translation) : []),
    ];
  }

  treeOf(va: Va): Tree {
    return this.paging.treeFor(va);
  }

  rootRegisters(va?: Va): readonly string[] {
    const { second, paging } = this.currentWalker();
    if (second && paging.off) return second.trees.map((tree) => tree.register);
    return (va === undefined ? this.paging.trees : [this.treeOf(va)]).map((tree) => tree.register);
  }

  private get paging(): Paging {
    return this.currentWalker().paging;
  }

  private openSelfMap(translation: Translation): Cause[] {
    const { paging } = this;
    const anchors = anchorsOf(paging.treeFor(translation.va), this.memory);
    const entry = pathOf(paging, translation).find(
      ({ decoded, level }) => decoded.kind === 'table' && pointsBack(anchors, level, decoded.pa),
    );
    return entry ? [userSelfMap(entry)] : [];
  }
}
