// QEMU's `-d int`, `info registers` and `info mem`.

import { logReader } from '../../common/crash-search.ts';
import { takeResetDumps } from '../../common/named-values.ts';
import { hexAfter, knownOnly, latestSections } from '../../common/reading-dumps.ts';
import type { LogFormat, PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { INTEGER_REGISTERS } from '../calls.ts';
import { CSRS } from '../dumps.ts';
import type { Xlen } from '../registers.ts';
import { eventOf } from '../trap-log.ts';

export function qemuLog(xlen: Xlen): PasteReader {
  const word = String.raw`[\da-f]{${xlen / 4}}\b`;
  const line = new RegExp(
    String.raw`riscv_cpu_do_interrupt:\s+hart:(\d+),\s+async:(\d),\s+cause:(${word}),\s+epc:(0x${word}),\s+tval:(0x${word})(?:,\s+desc=\w*)?`,
  );
  const log: LogFormat = {
    start: /riscv_cpu_do_interrupt:/g,
    recordOf(text) {
      const match = line.exec(text);
      const event = match && eventOf(match, true);
      if (!event || event.event === 'triple-fault') return undefined;
      return { event: event.event === 'fault' ? 'fault' : 'progress', cpu: Number(event.cpu) };
    },
    factsOf(text) {
      const [scause, sepc, stval] = (line.exec(text) ?? []).slice(3).map((digits) => hexOf(digits));
      return { cpus: [knownOnly({ scause, sepc, stval, ip: sepc })], trap: { source: "by QEMU's log" } };
    },
  };
  return logReader("QEMU's `-d int` log", log, line);
}

export function qemuRegisters(xlen: Xlen): PasteReader {
  const word = String.raw`[\da-f]{${xlen / 4}}`;
  const mark = new RegExp(String.raw`^(?:satp|mhartid|[ms]cause) {2,}${word}$|\bsatp +${word}$`, 'm');
  const number = (section: string, name: string) =>
    hexAfter(section, new RegExp(String.raw`(?:^|\s)${name} +(${word})\b`));
  return {
    format: "QEMU's registers",
    tool: 'qemu',
    read(text) {
      const ignored = text.has(mark) ? takeResetDumps(text) : [];
      const sections = latestSections(text.rest, mark);
      if (sections.length === 0) return ignored.length > 0 ? { ignored } : undefined;
      text.take(new RegExp(String.raw`^[a-z]\w+ +${word}$|\b[xf]\d+/\w+\s+\w+|^V += +\d|CPU#\d+`));
      const named = (section: string, names: readonly (readonly [string, string])[]) =>
        knownOnly(Object.fromEntries(names.map(([name, printed]) => [name, number(section, printed)])));
      return {
        ignored,
        cpus: sections.map((section) => ({
          ...named(section, [...CSRS.map((name) => [name, name] as const), ['ip', 'pc'], ['sp', 'x2/sp']]),
          ...knownOnly({ v: hexAfter(section, /^V += +([01])\b/m) }),
        })),
        general: sections.map((section) =>
          named(section, [
            ...INTEGER_REGISTERS.map((name, index) => [name, `x${index}/\\w+`] as const),
            ['pc', 'pc'],
          ]),
        ),
      };
    },
  };
}

export function infoMem(xlen: Xlen): PasteReader {
  const word = String.raw`([\da-f]{${xlen / 4}})`;
  const line = new RegExp(String.raw`^${word}\s+([\da-f]{16})\s+${word}\s+([r-][w-][x-][u-])[g-][a-][d-]$`);
  return {
    format: '`info mem`',
    tool: 'qemu',
    read(text) {
      const ranges = text
        .take(line)
        .map(([, va, pa, size, rights]) => ({ va: hexOf(va), pa: hexOf(pa), size: hexOf(size), rights }));
      if (ranges.length === 0) return undefined;
      text.take(/^vaddr +paddr.*$/);
      return { ranges };
    },
  };
}
