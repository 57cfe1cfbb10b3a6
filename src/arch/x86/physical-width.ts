// A core does not say how wide a physical address is. Its memory and its tables give a lower bound.
import type { Pa } from '../../core/address.ts';
import { isSet } from '../../core/field.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { ElfCore } from '../contract/dump-reader.ts';
import { DEFAULT_PHYSICAL_BITS } from './features.ts';
import { CR0, CR4, EFER } from './registers.ts';

/** Opening stays quick. The upper levels come first, and they map the large windows. */
const MAX_TABLES = 4096;
/** Bits of an entry's low word, and then of its high word. */
const [PRESENT, UNCACHED, ACCESSED, LARGE] = [0x1, 0x18, 0x20, 0x80];
const [HIGH_FRAME, ABOVE_FRAME] = [0xfffff, 0x7ff00000];

interface Table {
  readonly pa: Pa;
  readonly height: number;
  readonly size: number;
}

function rootOf({ cr0 = 0n, cr3 = 0n, cr4 = 0n, efer = 0n }: RegisterValues): Table[] {
  if (!isSet(cr0, CR0.PG) || !isSet(cr4, CR4.PAE)) return [];
  if (!isSet(efer, EFER.LMA)) return [{ pa: cr3 & 0xffff_ffe0n, height: 2, size: 32 }];
  return [{ pa: cr3 & 0xf_ffff_ffff_f000n, height: isSet(cr4, CR4.LA57) ? 4 : 3, size: 4096 }];
}

/**
 * The width that a table's pages need. One counts if it is mapped as a device is, or the CPU has used it:
 * in any other, a high bit is likelier a mistake.
 */
function widthIn(entries: DataView, { height }: Table, descend: (pa: Pa) => void): number {
  let [width, isJunk] = [0, false];
  for (let at = 0; at < entries.byteLength; at += 8) {
    const [low, high] = [entries.getUint32(at, true), entries.getUint32(at + 4, true)];
    if (!(low & PRESENT)) continue;
    const needed = 64 - Math.clz32(high & HIGH_FRAME);
    if (height > 0 && !(low & LARGE))
      descend((BigInt(high & HIGH_FRAME) << 32n) | BigInt((low & ~0xfff) >>> 0));
    else if (needed <= DEFAULT_PHYSICAL_BITS) continue;
    // Virtual addresses and leftover data go on above bit 51.
    else if (high & ABOVE_FRAME) isJunk = true;
    else if (height <= 2 && low & (UNCACHED | ACCESSED)) width = Math.max(width, needed);
  }
  return isJunk ? 0 : width;
}

/** Undefined where the default is enough. */
export function inferredWidth({ top, read }: ElfCore, cpus: readonly RegisterValues[]): number | undefined {
  const tables = new Map(cpus.flatMap(rootOf).map((table) => [table.pa, table]));
  let width = Math.min((top - 1n).toString(2).length, 52);
  for (const table of tables.values()) {
    const entries = read(table.pa, table.size);
    const descend = (pa: Pa) => {
      if (pa < top && tables.size < MAX_TABLES && !tables.has(pa))
        tables.set(pa, { pa, height: table.height - 1, size: 4096 });
    };
    if (entries) width = Math.max(width, widthIn(entries, table, descend));
  }
  return width > DEFAULT_PHYSICAL_BITS ? width : undefined;
}
