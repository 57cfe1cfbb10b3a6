// System registers by name, as gdb and any kernel's own handler print them.
import { takeGdbRegisters, takeNamed, valuesOf } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { systemRegisters } from '../banks.ts';
import { stateRegisters } from '../dumps.ts';
import { levelIn } from '../exceptions.ts';

export const GDB: PasteReader = {
  format: "gdb's registers",
  tool: 'gdb',
  read(text) {
    const hasGeneral = text.has(/^cpsr\s/m) && text.has(/^lr\s/m) && !text.has(/^x30\s/m);
    const all = takeGdbRegisters(text, hasGeneral ? /^cpsr$/ : /^(?:[DI]F[AS]R|TTBCR|DACR|TTBR[01])(?:_S)?$/);
    if (!all) return undefined;
    const byStubName = Object.fromEntries(
      Object.entries(all).map(([name, value]) => [name.toUpperCase(), value]),
    );
    return {
      cpus: [{ ...systemRegisters({ ...all, ...byStubName }), ...stateRegisters(all) }],
      general: [all],
    };
  },
};

/** AArch64's kernels print the other names too. */
const OWN_NAMES = /\b(?:[di]?fsr|[di]far|ttbcr|dacr)\b/i;
const PATTERNS = {
  dfsr: 'd?fsr',
  dfar: 'd?far',
  ip: 'pc',
  spsr: 'spsr(?:_abt)?',
  ...Object.fromEntries(
    ['ifsr', 'ifar', 'ttbr0', 'ttbr1', 'ttbcr', 'dacr', 'sctlr', 'vbar'].map((name) => [name, name]),
  ),
};

export const OWN_MESSAGE: PasteReader = {
  format: "a kernel's own message",
  read(text) {
    if (!text.has(OWN_NAMES)) return undefined;
    const saysPrefetch = text.has(/prefetch/i);
    const { spsr, ...registers } = valuesOf(takeNamed(text, PATTERNS));
    const { dfsr, ifsr, dfar, ifar, ttbcr, dacr } = registers;
    if ([dfsr, ifsr, dfar, ifar, ttbcr, dacr].every((value) => value === undefined)) return undefined;
    const isFetch = ifsr !== undefined && (!dfsr || saysPrefetch);
    return {
      cpus: [knownOnly({ ...registers, pl: spsr === undefined ? undefined : levelIn(spsr) })],
      trap:
        dfsr || ifsr ? { source: "by the kernel's message", kind: isFetch ? 'fetch' : undefined } : undefined,
    };
  },
};
