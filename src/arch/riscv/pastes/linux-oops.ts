// A Linux oops, whose line of entries is the whole walk.
import { getField, setField } from '../../../core/field.ts';
import { takeLinuxWalk } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { MSTATUS, SATP, type Xlen } from '../registers.ts';

const MODE_OF_BITS: Readonly<Record<string, bigint>> = { 32: 1n, 39: 8n, 48: 9n, 57: 10n };

export function linuxOops(xlen: Xlen): PasteReader {
  const word = String.raw`([\da-f]{${xlen / 4}})\b`;
  const causeLine = new RegExp(String.raw`\bs?status:\s+${word}\s+s?badaddr:\s+${word}\s+s?cause:\s+${word}`);
  const rootLine = new RegExp(
    String.raw`pagesize,\s+(${xlen === 32 ? 32 : '39|48|57'})-bit VAs,\s+pgdp=0x([\da-f]{16})\b`,
  );
  return {
    format: 'a Linux oops',
    read(text) {
      if (!text.has(causeLine) && !text.has(rootLine)) return undefined;
      const [mstatus, stval, scause] = (text.take(causeLine)[0] ?? [])
        .slice(1)
        .map((digits) => hexOf(digits));
      const [, bits = '', root] = text.take(rootLine)[0] ?? [];
      const satp =
        root === undefined
          ? undefined
          : setField(hexOf(root) >> 12n, SATP[xlen].MODE, MODE_OF_BITS[bits] ?? 0n);
      const [sepc, sp] = ['s?epc', 'sp'].map((name) =>
        text.takeHex(new RegExp(String.raw`\b${name} ?:\s+${word}`)),
      );
      const address = text.takeHex(new RegExp(String.raw`Unable to handle kernel .*?address\s+${word}`));
      const walk = takeLinuxWalk(text);
      const priv = mstatus === undefined ? undefined : getField(mstatus, MSTATUS.SPP);
      return {
        cpus: [knownOnly({ satp, scause, stval: stval ?? address, sepc, ip: sepc, sp, priv })],
        // It prints sstatus, which is the part of mstatus that translation in S-mode depends on.
        implied: knownOnly({ mstatus }),
        walks: walk ? [walk] : [],
        trap: { source: 'by the oops', va: stval ?? address },
      };
    },
  };
}
