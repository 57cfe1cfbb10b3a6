// Registers by name, as gdb, xv6 and any kernel's own handler print them.
import { countOf, takeGdbRegisters, takeNamed, valuesOf } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { CSRS } from '../dumps.ts';
import { PRIVILEGE, type Xlen } from '../registers.ts';

const NAMES = { ...Object.fromEntries(CSRS.map((name) => [name, name])), stval: 'stval|sbadaddr' };

/** Sv32 has its mode in bit 31, where a 64-bit satp has a frame number that no board reaches. */
const isSv32 = (satp: bigint | undefined) => satp !== undefined && satp >> 31n === 1n;

export function gdb(xlen: Xlen): PasteReader {
  return {
    format: "gdb's registers",
    tool: 'gdb',
    read(text) {
      const all = takeGdbRegisters(text, /^(?:satp|[ms](?:cause|tval|epc))$/);
      if (!all || isSv32(all.satp) !== (xlen === 32)) return undefined;
      const csrs = Object.fromEntries(CSRS.map((name) => [name, all[name]]));
      const priv = all.priv === undefined ? undefined : all.priv & 3n;
      return { cpus: [knownOnly({ ...csrs, priv, ip: all.pc, sp: all.sp })], general: [all] };
    },
  };
}

export function ownMessage(xlen: Xlen): PasteReader {
  return {
    format: "a kernel's own message",
    read(text) {
      const named = takeNamed<string>(text, NAMES);
      const [cause, address] = named.scause ? ['scause', 'stval'] : ['mcause', 'mtval'];
      const code = named[cause];
      if (!code && !named.satp) return undefined;
      const isNarrow = named.satp ? isSv32(named.satp.value) : /^(?:0x)?0\w{7}$/.test(code?.digits ?? '');
      if (isNarrow !== (xlen === 32)) return undefined;
      const values = { ...valuesOf(named), ...(code ? { [cause]: countOf(code) } : {}) };
      const priv = text.has(/usertrap|user[ -]?(?:mode|space)/i)
        ? PRIVILEGE.u
        : text.has(/kerneltrap/)
          ? PRIVILEGE.s
          : undefined;
      text.take(/kerneltrap/);
      return {
        cpus: [knownOnly({ ...values, ip: values.sepc ?? values.mepc, priv })],
        trap: code && { source: "by the kernel's message", va: values[address] },
      };
    },
  };
}
