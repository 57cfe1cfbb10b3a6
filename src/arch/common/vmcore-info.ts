// What a Linux kernel says of itself in a dump: Documentation/admin-guide/kdump/vmcoreinfo.rst.
import { hex } from '../../core/format.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader, ElfCore } from '../contract/dump-reader.ts';

export const VMCOREINFO = 'VMCOREINFO';

/** Lines of `KEY=VALUE`. A value that is missing or malformed is undefined. */
export class VmcoreInfo {
  private readonly lines: readonly string[];

  constructor(note: DataView) {
    this.lines = new TextDecoder().decode(note).split(/[\n\0]/);
  }

  text(key: string): string | undefined {
    return this.lines.find((line) => line.startsWith(`${key}=`))?.slice(key.length + 1);
  }

  symbol(name: string): bigint | undefined {
    const digits = this.text(`SYMBOL(${name})`) ?? '';
    return /^[\da-f]{1,16}$/.test(digits) ? BigInt(`0x${digits}`) : undefined;
  }

  number(name: string): bigint | undefined {
    const digits = this.text(`NUMBER(${name})`) ?? '';
    return /^(?:-?\d{1,20}|0x[\da-f]{1,16})$/.test(digits) ? BigInt(digits) : undefined;
  }
}

/** Completes a core's registers. Undefined if the note does not lead to the kernel's tables. */
export type KernelRoot = (info: VmcoreInfo, core: ElfCore, state: CpuStates) => CpuStates | undefined;

const NO_ROOT = "its VMCOREINFO does not lead to the kernel's tables; `roots` searches for them";

export function withVmcoreInfo(reader: DumpReader, complete: KernelRoot): DumpReader {
  return {
    ...reader,
    fromCore(core) {
      const state = reader.fromCore(core);
      const note = core.notes.find(({ name }) => name === VMCOREINFO);
      if (!state || !note) return state;
      const completed = complete(new VmcoreInfo(note.data), core, state);
      return completed ?? { ...state, assumptions: [...state.assumptions, NO_ROOT] };
    },
  };
}

/** Whether the dump's memory reaches as far as a table at `pa`. */
export function isPlausibleRoot(pa: bigint | undefined, { top }: ElfCore): pa is bigint {
  return pa !== undefined && pa >= 0n && pa < top && pa < 1n << 52n && pa % 32n === 0n;
}

export function kernelRootNote(root: bigint, mode: string): string {
  return `the root is the kernel's own, from VMCOREINFO: ${hex(root)} (${mode}). The dump does not say which process's tables a CPU was using`;
}
