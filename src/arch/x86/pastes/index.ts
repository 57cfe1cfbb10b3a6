import type { PasteKit } from '../../contract/paste.ts';
import { BOCHS_DEBUGGER, BOCHS_LOG } from './bochs.ts';
import { GDB } from './gdb.ts';
import { incidentOf } from './incident.ts';
import { LINUX_OOPS } from './linux-oops.ts';
import { complete } from './modes.ts';
import { OWN_MESSAGE } from './own-message.ts';
import { INFO_MEM, INFO_TLB } from './qemu-lists.ts';
import { QEMU_LOG } from './qemu-log.ts';
import { QEMU_REGISTERS } from './qemu-registers.ts';
import { VIRTUALBOX_LOG } from './virtualbox.ts';
import { WINDBG } from './windbg.ts';

export const PASTES: PasteKit = {
  readers: [
    QEMU_LOG,
    LINUX_OOPS,
    BOCHS_LOG,
    VIRTUALBOX_LOG,
    QEMU_REGISTERS,
    BOCHS_DEBUGGER,
    WINDBG,
    GDB,
    INFO_MEM,
    INFO_TLB,
    OWN_MESSAGE,
  ],
  registerCommands: () => ({
    qemu: 'info registers',
    gdb: 'info registers cr0 cr2 cr3 cr4 efer cs eflags',
    bochs: 'creg',
    windbg: 'r cr0, cr3, cr4',
    virtualbox: 'info cpumguest',
  }),
  complete,
  incidentOf,
};
