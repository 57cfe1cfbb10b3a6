import type { AccessKind } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import type { Fault } from '../../core/fault.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { type Level, makeLevels } from '../radix/level.ts';
import { BaseSecondStage, GUEST_PHYSICAL_SPACE, longestLevel, type Refusal } from '../radix/second-stage.ts';
import type { Tree } from '../radix/tree.ts';
import { A, D, FRAME, X86Codec } from './entries.ts';
import { errorCodeOf } from './faults.ts';
import type { Features } from './features.ts';
import { hostShapes } from './levels.ts';

/** In EXITINFO1, above the bits of a page fault's code. */
const [ON_PAGE, ON_TABLE] = [bit(32), bit(33)];

/** The host is taken to be in long mode, with four levels and NXE. */
const HOST = {
  mode: '4-level',
  long: true,
  amd: true,
  noExecute: true,
  globalPages: false,
  memoryTypes: [],
} as const;

/** AMD64 manual volume 2, "Nested Paging". Its entries are those of ordinary paging. */
export class NestedPaging extends BaseSecondStage {
  readonly label = 'NPT';
  readonly title = 'nested paging';
  readonly mode = 'NPT';
  readonly shownRegisters = ['ncr3', 'vpid', 'gpa'];
  readonly usageBits = A.mask | D.mask;
  readonly tableAccess = 'write';
  readonly trees: readonly [Tree];
  readonly encoding: EntryEncoding;
  private readonly levels: readonly Level[];

  constructor(ncr3: bigint, features: Features) {
    super();
    const codec = new X86Codec({ ...features, ...HOST });
    this.levels = makeLevels(hostShapes(HOST.mode, 'n', 'nested'), codec);
    this.encoding = codec.encoding(longestLevel(this.levels));
    this.trees = [this.treeAt(ncr3)];
  }

  treeAt(root: Pa): Tree {
    const { levels } = this;
    return {
      ...GUEST_PHYSICAL_SPACE,
      register: 'ncr3',
      root: root & FRAME,
      levels,
      registerValueFor: (other) => other,
    };
  }

  usage(_level: Level, isLeaf: boolean, kind: AccessKind): bigint {
    return isLeaf && kind === 'write' ? this.usageBits : A.mask;
  }

  /** No instruction takes a guest-physical address: a hypervisor has the next VMRUN flush the TLB. */
  invalidation(): string {
    return 'flush';
  }

  protected exit({ causes, request: { kind, va }, isOnTable }: Refusal): Fault {
    const code = BigInt(errorCodeOf(causes, kind, true, true)) | (isOnTable ? ON_TABLE : ON_PAGE);
    return { name: 'nested-page-fault', code, meaning: kind, causes, registers: { gpa: va } };
  }
}
