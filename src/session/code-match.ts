// Whether an ELF file is of the code in memory. Each function may throw `NotFetched`.
import { loadAddress } from '../analysis/sections/placement.ts';
import type { Machine } from '../arch/machine.ts';
import { alignDown, type Pa, type Va } from '../core/address.ts';
import { fits } from '../core/bits.ts';
import { BLOCK_SIZE, mapTogether } from '../core/memory-source.ts';
import type { ElfFile } from '../sources/symbols/elf-file.ts';
import type { Linked } from '../sources/symbols/symbols.ts';

/** Undefined where the source lacks that memory. */
export type Match = 'same' | 'different' | undefined;

/** The instruction itself has to be the same. Around it a little may differ, since kernels patch their code. */
const [EXACT_BYTES, BYTES_AROUND, PATCHED_SHARE] = [16, 128n, 1 / 8];
const [SAMPLES, STRAY_SHARE] = [16, 1 / 8];

export function isForMachine({ architecture }: Machine, file: ElfFile): boolean {
  return architecture.elfMachines?.includes(file.machine) ?? true;
}

export function isLinkedCode(machine: Machine, file: ElfFile, va: Va): boolean {
  return isForMachine(machine, file) && file.codeSectionAt(va) !== undefined;
}

export function frameOf({ mmu }: Machine, va: Va): Pa | undefined {
  return fits(va, mmu.vaBits) ? mmu.tables.probe(va) : undefined;
}

export function loadAddressOf({ file, va }: Linked): Pa | undefined {
  return loadAddress(file, va);
}

/** Compares the file's code around a link address with the memory around `pa`, within one page. */
export function matchAt({ memory }: Machine, { file, va }: Linked, pa: Pa | undefined): Match {
  const section = file.codeSectionAt(va);
  if (!section || pa === undefined) return undefined;
  const least = (...values: bigint[]) => values.reduce((a, b) => (a < b ? a : b));
  const offset = pa - alignDown(pa, BigInt(BLOCK_SIZE));
  const before = least(BYTES_AROUND, offset, va - section.va);
  const after = least(BYTES_AROUND, BigInt(BLOCK_SIZE) - offset, section.va + section.size - va);
  const expected = file.bytesAt(va - before, Number(before + after));
  if (!expected || expected.length <= before || !memory.holds(pa - before, expected.length)) return undefined;
  const found = memory.readBytes(pa - before, expected.length);
  const strays = [...expected.keys()].filter((index) => expected[index] !== found[index]);
  const isHit = strays.some((index) => index >= before && index < Number(before) + EXACT_BYTES);
  return isHit || strays.length > expected.length * PATCHED_SHARE ? 'different' : 'same';
}

/** Whether the file as a whole is not in memory, by a sample of its code. Its data's names depend on that. */
export function isAnotherBuild(machine: Machine, file: ElfFile): boolean {
  const starts = file.symbols.filter(({ va }) => file.codeSectionAt(va));
  const step = Math.ceil(starts.length / SAMPLES);
  const matches = mapTogether(
    starts.filter((_, index) => index % step === 0),
    ({ va }) => {
      const mapped = matchAt(machine, { file, va }, frameOf(machine, va));
      return mapped === 'same'
        ? mapped
        : (matchAt(machine, { file, va }, loadAddressOf({ file, va })) ?? mapped);
    },
  );
  return matches.filter((match) => match === 'different').length > matches.length * STRAY_SHARE;
}
