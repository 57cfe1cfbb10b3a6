import type { Finding } from '../../arch/contract/rule.ts';
import type { Machine } from '../../arch/machine.ts';
import type { Range } from '../../core/address.ts';
import { hex, longSize } from '../../core/format.ts';
import type { Section } from '../../sources/symbols/elf-file.ts';
import type { Piece } from './pieces.ts';
import type { Placement } from './placement.ts';

/** One section of a kernel, under tables that are meant to map that kernel. */
export interface Subject extends Placement {
  readonly machine: Machine;
  readonly section: Section;
  readonly pieces: readonly Piece[];
  /** The CPU is running the kernel's code through these tables. */
  readonly isRunning: boolean;
}

/** A rule of `check` that needs an ELF file, and so has no script for an example. */
export interface SectionRule {
  readonly name: string;
  readonly summary: string;
  find(subject: Subject): Finding[];
}

/** `4 KiB of kernel's .text, from 0x80001000,`. */
export function partOf({ file, section }: Subject, parts: readonly Range[]): string {
  const size = parts.reduce((sum, { start, end }) => sum + end - start, 0n);
  const amount = size === section.size ? 'all' : longSize(size);
  return `${amount} of ${section.name} in ${file.name}, from ${hex(parts[0]?.start ?? section.va)},`;
}

export function lastEntries(pieces: readonly Piece[]): bigint[] {
  return [...new Set(pieces.flatMap(({ path }) => path.at(-1)?.pa ?? []))];
}
