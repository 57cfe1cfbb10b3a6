// gdb's `info registers`, on QEMU's stub.
import { takeGdbRegisters } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { acOf } from '../dumps.ts';

export const GDB: PasteReader = {
  format: "gdb's registers",
  tool: 'gdb',
  read(text) {
    const all = takeGdbRegisters(text, /^(?:cr[0234]|[er]ip)$/);
    if (!all) return undefined;
    const { cr0, cr2, cr3, cr4, efer, cs, eflags, rip, eip, rsp, esp } = all;
    const cpl = cs === undefined ? undefined : cs & 3n;
    const registers = { cr0, cr2, cr3, cr4, efer, cpl, ac: acOf(eflags), ip: rip ?? eip, sp: rsp ?? esp };
    return { cpus: [knownOnly(registers)], general: [all] };
  },
};
