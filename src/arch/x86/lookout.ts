// A kernel may fault microseconds after it has loaded its IDT, which no polling would catch. So until
// there is a handler, the guest is stopped when the kernel starts, and then at each lidt in its code.

import type { Pa, Range, Va } from '../../core/address.ts';
import type { Lookout } from '../contract/guest-profile.ts';
import type { MachineView } from '../contract/machine-view.ts';

const MIB = 0x10_0000n;
const BOOT_SECTOR = 0x7c00n;
const LOW_RAM_END = 0xa0000n;
/** Boot loaders put kernels from 1 MiB on, and firmware keeps to the first megabyte and the top of RAM. */
const KERNEL_AREA_END = 32n * MIB;
/** Where kernels commonly run their code, less its physical address. A breakpoint at a wrong guess does no harm. */
export const USUAL_OFFSETS = [
  0n,
  0x8000_0000n,
  0xc000_0000n,
  0xc000_0000n - MIB,
  0xffff_8000_0000_0000n,
  0xffff_ffff_8000_0000n,
];
const MOST_SITES = 16;

function kernelArea({ memory }: MachineView): Range {
  const half = (memory.backing.ranges.find(({ start, end }) => start <= MIB && MIB < end)?.end ?? 0n) / 2n;
  return { start: MIB, end: half < KERNEL_AREA_END ? half : KERNEL_AREA_END };
}

/** REX, a segment, or the operand or address size. */
const isPrefix = (byte: number) => byte >> 4 === 4 || [0x26, 0x2e, 0x36, 0x3e, 0x66, 0x67].includes(byte);

/** `0F 01 /3` with a memory operand. Bytes that only look like it do no harm either. */
function lidtSites({ memory }: MachineView, { start, end }: Range): Pa[] {
  const code = Buffer.from(memory.readBytes(start, Number(end - start)));
  const sites: Pa[] = [];
  for (
    let at = code.indexOf('\x0f\x01');
    at >= 0 && sites.length < MOST_SITES;
    at = code.indexOf('\x0f\x01', at + 1)
  ) {
    const modrm = code[at + 2] ?? 0;
    // A prefix makes the instruction start a byte earlier.
    const prefixed = isPrefix(code[at - 1] ?? 0);
    if ((modrm & 0x38) === 0x18 && modrm < 0xc0)
      sites.push(start + BigInt(at), ...(prefixed ? [start + BigInt(at - 1)] : []));
  }
  return sites;
}

export function lookout(machine: MachineView): Lookout {
  const ip = machine.registers.get('ip');
  const pa = machine.mmu.tables.probe(ip) ?? 0n;
  const area = kernelArea(machine);
  const watch = area.start < area.end ? area : undefined;
  const isPaged = machine.mmu.tables.addressSpace().kind !== 'none';
  const megabyte = pa - (pa % MIB);
  const code =
    pa >= BOOT_SECTOR && pa < LOW_RAM_END
      ? { start: BOOT_SECTOR, end: LOW_RAM_END }
      : pa >= MIB && (isPaged || pa < area.end)
        ? { start: megabyte, end: megabyte + MIB }
        : undefined;
  if (!code) return { key: 'firmware', breakpoints: () => [BOOT_SECTOR], watch };
  const offsets = [...new Set([ip - pa, ...USUAL_OFFSETS])];
  // The offset in use comes first, for a stub that has few breakpoints to give.
  const breakpoints = (): Va[] => {
    const sites = lidtSites(machine, code);
    return offsets.flatMap((offset) => sites.map((site) => site + offset));
  };
  return { key: `${code.start} ${ip - pa}`, breakpoints, watch: pa < MIB ? watch : undefined };
}
