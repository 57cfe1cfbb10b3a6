import { SITE_BYTES, type SiteKind, type TlbRules } from '../../arch/contract/tlb-rules.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import type { ElfFile } from '../../sources/symbols/elf-file.ts';
import type { Space } from './space.ts';

export interface Site {
  readonly pa: Pa;
  readonly kind: SiteKind;
  /** Where the ELF has it, which an alias does not tell. */
  readonly linkVa: Va | undefined;
}

const PAGE = 4096n;
const EXECUTABLE = 4;
/** How long the boot may spend on a page with a breakpoint, which runs some fifteen times slower. */
const PATIENCE_MS = 300;

/** The kernel's instructions that load a root, invalidate, or return from a trap. */
export class Sites {
  private readonly byPage = new Map<Pa, Map<Pa, Site>>();
  private readonly spentMs = new Map<Pa, number>();
  private readonly resting = new Set<Pa>();

  constructor(private readonly rules: TlbRules) {}

  get isEmpty(): boolean {
    return this.byPage.size === 0;
  }

  addFile(file: ElfFile): void {
    for (const { va, size, flags } of file.sections) {
      const segment = file.segments.find((each) => va >= each.va && va < each.va + each.fileSize);
      const bytes = flags & EXECUTABLE ? file.bytesAt(va, Number(size)) : undefined;
      if (segment && bytes) this.addCode(va - segment.va + segment.pa, bytes, va);
    }
  }

  addCode(start: Pa, bytes: Buffer, linkVa?: Va, only?: SiteKind): void {
    const code = Buffer.concat([bytes, Buffer.alloc(SITE_BYTES)]);
    for (let at = 0; at < bytes.length; at += this.rules.alignment) {
      const kind = this.rules.siteAt(code, at);
      if (!kind || (only && kind !== only)) continue;
      const pa = start + BigInt(at);
      const page = alignDown(pa, PAGE);
      const site = { pa, kind, linkVa: linkVa === undefined ? undefined : linkVa + BigInt(at) };
      this.byPage.set(page, (this.byPage.get(page) ?? new Map()).set(pa, site));
    }
  }

  at(pa: Pa): Site | undefined {
    return this.byPage.get(alignDown(pa, PAGE))?.get(pa);
  }

  /** Where to break in a space. Resting loads are left out unless invalidations are wanted too. */
  addressesIn(space: Space, kinds: readonly SiteKind[]): Va[] {
    return [...this.byPage].flatMap(([page, sites]) => {
      if (this.resting.has(page) && !kinds.includes('invalidation')) return [];
      const wanted = [...sites.values()].filter(({ kind }) => kinds.includes(kind));
      const aliases = wanted.length > 0 ? space.aliasesOf(page) : [];
      return wanted.flatMap(({ pa, linkVa }) => [
        ...aliases.map((alias) => alias + pa - page),
        // A boot loader may have put the kernel elsewhere than its ELF says.
        ...(linkVa === undefined ? [] : [linkVa]),
      ]);
    });
  }

  /**
   * The boot, with translation still off, has spent `ms` at `pa`. A load beside its `memset` is taken
   * for the boot's own, and rests, provided that the kernel has another.
   */
  noteBootSample(pa: Pa, ms: number): void {
    const page = alignDown(pa, PAGE);
    const spent = (this.spentMs.get(page) ?? 0) + ms;
    this.spentMs.set(page, spent);
    const hasOther = [...this.byPage].some(
      ([other, sites]) =>
        other !== page && !this.resting.has(other) && [...sites.values()].some(({ kind }) => kind === 'load'),
    );
    if (spent > PATIENCE_MS && hasOther) this.resting.add(page);
  }

  /** For a load that turns out to be in use after the boot. */
  wake(pa: Pa): void {
    this.resting.delete(alignDown(pa, PAGE));
  }
}
