import type { RegisterValues } from '../../core/registers.ts';
import type { ElfCore } from '../contract/dump-reader.ts';

/** The descriptors of the per-CPU `NT_PRSTATUS` notes that are long enough to hold `size` bytes. */
export function statusNotes({ notes }: ElfCore, size: number): DataView[] {
  return notes
    .filter(({ name, type, data }) => name === 'CORE' && type === 1 && data.byteLength >= size)
    .map(({ data }) => data);
}

/** The text of each CPU in the output of `info registers`. */
export function cpuSections(text: string, marker: RegExp): string[] {
  return text.split(/CPU#\d+/).filter((section) => marker.test(section));
}

/** As `cpuSections`, but of `info registers` that was given several times, only the last. */
export function latestSections(text: string, marker: RegExp): string[] {
  const parts = text.split(/(?=CPU#\d+)/).filter((section) => marker.test(section));
  const numbers = parts.map((section) => Number(/^CPU#(\d+)/.exec(section)?.[1] ?? 0));
  return parts.slice(
    Math.max(
      0,
      numbers.findLastIndex((number, index) => number <= (numbers[index - 1] ?? -1)),
    ),
  );
}

/** The hex number that a pattern's first group captures. */
export function hexAfter(text: string, pattern: RegExp): bigint | undefined {
  const digits = pattern.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

export function knownOnly(values: Readonly<Record<string, bigint | undefined>>): RegisterValues {
  return Object.fromEntries(
    Object.entries(values).filter((pair): pair is [string, bigint] => pair[1] !== undefined),
  );
}
