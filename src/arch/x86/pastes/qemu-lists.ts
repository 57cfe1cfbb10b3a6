// The monitor's `info mem` and `info tlb`: what the tables map, but not the tables.
import type { ListedRange, PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';

const [SMALL, LARGE] = [0x1000n, 0x20_0000n];

export const INFO_MEM: PasteReader = {
  format: '`info mem`',
  tool: 'qemu',
  read(text) {
    const lines = text.take(/^([\da-f]{8,16})-[\da-f]{8,16}\s+([\da-f]{8,16})\s+([u-])r([w-])$/);
    const ranges = lines.map(([, va, size, user, write]) => ({
      va: hexOf(va),
      size: hexOf(size),
      rights: `r${write}?${user}`,
    }));
    return ranges.length > 0 ? { ranges } : undefined;
  },
};

export const INFO_TLB: PasteReader = {
  format: '`info tlb`',
  tool: 'qemu',
  read(text) {
    const leaves = text
      .take(/^([\da-f]{8,16}):\s+([\da-f]{8,16})\s+([X-]?)[G-]([P-])[D-][A-][C-][T-]([U-])([W-])$/)
      .map(([, va, pa, noExecute, large, user, write]) => ({
        va: hexOf(va),
        pa: BigInt.asUintN(52, hexOf(pa)),
        isLarge: large === 'P',
        rights: `r${write === 'W' ? 'w' : '-'}${noExecute === 'X' ? '-' : 'x'}${user === 'U' ? 'u' : '-'}`,
      }));
    if (leaves.length === 0) return undefined;
    const large = leaves.filter(({ isLarge }) => isLarge);
    // Its letter P stands for 2 MiB, 4 MiB and 1 GiB alike.
    const areMultiples = (size: bigint) => large.every(({ va, pa }) => (va | pa) % size === 0n);
    const isNarrow = leaves.every(({ va, rights }) => va >> 32n === 0n && rights.includes('x'));
    const steps = large.map(({ va }, index) => va - (large[index - 1]?.va ?? va));
    const size =
      [0x4000_0000n, ...(isNarrow ? [2n * LARGE] : [])].find(
        (each) => areMultiples(each) && steps.includes(each),
      ) ?? LARGE;
    const ranges = leaves.map(
      ({ isLarge, ...leaf }): ListedRange => ({ ...leaf, size: isLarge ? size : SMALL }),
    );
    return {
      ranges,
      assumptions: [
        '`info tlb` gives the rights of the last entry alone; assumed that those above it take none away',
        ...(large.length > 0
          ? [`it does not give the size of a large page; assumed ${size >> 20n} MiB`]
          : []),
      ],
    };
  },
};
