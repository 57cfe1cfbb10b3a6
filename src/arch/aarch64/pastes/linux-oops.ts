// A Linux oops, which gives the granule, the size of the space, the root and the whole walk.

import { takeLinuxWalk } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { panOf } from '../dumps.ts';
import { abortOf } from '../faults.ts';
import { linuxTcr } from '../linux-tcr.ts';
import { SCTLR } from '../registers.ts';

const ROOT = /(swapper|user) pgtable:\s+(4|16|64)k pages,\s+(\d\d)-bit VAs,\s+pgdp? ?= ?(\S+)/;
export const LINUX_OOPS: PasteReader = {
  format: 'a Linux oops',
  read(text) {
    if (!text.has(ROOT) && !text.has(/Mem abort info:|Internal error: Oops: [\da-f]{8}/)) return undefined;
    const esr = text.takeHex(/(?:\bESR = 0x|Internal error: Oops: )([\da-f]{16}|[\da-f]{8})\b/);
    const address = text.takeHex(/Unable to handle kernel .*?address\s+([\da-f]{16}|[\da-f]{8})\b/);
    const walk = takeLinuxWalk(text);
    const [, half, granule, bits, root = ''] = text.take(ROOT)[0] ?? [];
    const pstate = text.takeHex(/\bpstate: ([\da-f]{8})\b/);
    const [ip, sp] = ['pc', 'sp'].map((name) =>
      text.takeHex(new RegExp(String.raw`\b${name} : (?:\[<)?([\da-f]{16})\b`)),
    );
    text.take(/^(?:(?:Mem|Data) abort info:|(?:EC|SET|EA|FSC|ISV|CM|GCS) = ).*$/);
    // Older kernels print the root's virtual address, or a hash of it.
    const isPhysical = /^000[\da-f]{13}$/.test(root) && !text.has(/\bpgdp? = /);
    const abort = esr === undefined ? undefined : abortOf(esr);
    const tcr = linuxTcr(Number(granule), Number(bits), Number(bits) > 48);
    const registers = {
      esr_el1: esr,
      far_el1: address ?? walk?.va,
      [half === 'user' ? 'ttbr0_el1' : 'ttbr1_el1']: isPhysical ? hexOf(root) : undefined,
      el: abort?.isFromBelow ? 0n : 1n,
      pan: pstate === undefined ? undefined : panOf(pstate),
      elr_el1: ip,
      ip,
      sp,
    };
    return {
      cpus: [knownOnly(registers)],
      implied: knownOnly(tcr === undefined ? {} : { tcr_el1: tcr, sctlr_el1: SCTLR.M.mask }),
      // Without the size of the space, nothing says at which level the entries begin.
      walks: walk && granule ? [walk] : [],
      trap: { source: 'by the oops' },
      ignored:
        granule && !isPhysical
          ? ['the address of the root, which this kernel prints as a virtual one or as a hash']
          : [],
    };
  },
};
