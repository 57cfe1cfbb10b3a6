// The commands that get the next fact, in each tool's own words.
import type { Tool } from '../../arch/contract/paste.ts';
import type { Pa } from '../../core/address.ts';
import { hex } from '../../core/format.ts';

const unit = (size: number) => (size === 8 ? 'g' : 'w');
const xp = (pa: Pa, size: number) => `xp /1${unit(size)}x ${hex(pa)}`;

export const TOOLS: Readonly<Record<Tool, { readonly place: string; word(pa: Pa, size: number): string }>> = {
  qemu: { place: "QEMU's monitor", word: xp },
  gdb: { place: 'gdb', word: (pa, size) => `monitor ${xp(pa, size)}` },
  bochs: { place: "Bochs's debugger", word: xp },
  windbg: { place: 'WinDbg', word: (pa, size) => `!d${size === 8 ? 'q' : 'd'} ${hex(pa)} L1` },
  virtualbox: {
    place: "VirtualBox's debugger",
    word: (pa, size) => `d${size === 8 ? 'q' : 'd'} %%${pa.toString(16)} L1`,
  },
};
