import type { CpuStates } from './cpu-states.ts';

export interface ElfNote {
  readonly name: string;
  readonly type: number;
  readonly data: DataView;
}

export interface ElfCore {
  readonly machine: number;
  readonly wide: boolean;
  readonly notes: readonly ElfNote[];
  /** The end of its highest segment. */
  readonly top: bigint;
  /** A kdump file's `phys_base`. */
  readonly kernelBase?: bigint;
  /** By the virtual addresses of an ELF file's segments. */
  physicalOf?(va: bigint): bigint | undefined;
  /** Undefined where it has none of that memory. */
  read(pa: bigint, size: number): DataView | undefined;
}

/** Each method returns undefined for another architecture's data. */
export interface DumpReader {
  fromCore(core: ElfCore): CpuStates | undefined;
}
