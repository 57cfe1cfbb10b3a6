// Intel SDM volume 3, "Invalidation of TLBs and Paging-Structure Caches".
import { getField, isSet } from '../../core/field.ts';
import {
  EVERYTHING,
  type Execution,
  type FlushScope,
  type SiteKind,
  type TlbRules,
} from '../contract/tlb-rules.ts';
import { CR0, CR3, CR3_NO_FLUSH, CR4, EFER } from './registers.ts';

const PG_AND_PE = CR0.PG.mask | CR0.PE.mask;
const [IRET, TWO_BYTES, MOV_TO_CR, GROUP_7, SYSRET, SYSEXIT, INVPCID] = [
  0xcf, 0x0f, 0x22, 0x01, 0x07, 0x35, 0x3882,
];
const SIZE_AND_SEGMENT_PREFIXES = [0x66, 0x67, 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
const isRex = (byte = 0) => byte >> 4 === 4;

function siteAt(code: Buffer, start: number): SiteKind | undefined {
  let at = start;
  if (SIZE_AND_SEGMENT_PREFIXES.includes(code[at] ?? 0)) at++;
  if (isRex(code[at])) at++;
  if (code[at] === IRET) return 'return';
  if (code[at] !== TWO_BYTES) return undefined;
  const [opcode, modrm = 0] = [code[at + 1], code[at + 2]];
  const [isRegister, extension] = [modrm >> 6 === 3, (modrm >> 3) & 7];
  if (opcode === MOV_TO_CR) return isRegister && [0, 3, 4].includes(extension) ? 'load' : undefined;
  if (opcode === SYSRET || opcode === SYSEXIT) return 'return';
  const isInvlpg = opcode === GROUP_7 && extension === 7 && !isRegister;
  return isInvlpg || code.readUInt16BE(at + 1) === INVPCID ? 'invalidation' : undefined;
}

function flushOf({ code, ip, registers, decoder }: Execution): FlushScope | undefined {
  const { cr3 = 0n, cr4 = 0n, efer = 0n } = registers;
  const instruction = decoder.decode(
    { bytes: code, va: ip, bits: isSet(efer, EFER.LMA) ? 64 : 32 },
    registers,
  );
  const [first, second] = instruction?.operands ?? [];
  const pcidIn = (value: bigint) => (isSet(cr4, CR4.PCIDE) ? Number(getField(value, CR3.PCID)) : 0);
  if (instruction?.mnemonic === 'invlpg') return { va: first?.value, asid: pcidIn(cr3), reachesGlobal: true };
  // Of its four types, only the last is told apart: the others need its descriptor.
  if (instruction?.mnemonic === 'invpcid') return { reachesGlobal: first?.value !== 3n };
  if (instruction?.mnemonic !== 'mov') return EVERYTHING;
  if (first?.register !== 'cr3') return undefined;
  if (second?.value === undefined) return { reachesGlobal: false };
  return isSet(cr4, CR4.PCIDE) && second.value & CR3_NO_FLUSH
    ? undefined
    : { asid: pcidIn(second.value), reachesGlobal: false };
}

export const TLB_RULES: TlbRules = {
  registers: ['cr0', 'cr3', 'cr4', 'efer', 'cs'],
  alignment: 1,
  firmwareEnd: 0x10_0000n,
  fullFlush: 'a load of CR3 with bit 63 clear',
  translation: ({ cr0 = 0n, cr3 = 0n, cr4 = 0n, efer = 0n }) => ({
    roots: { cr3 },
    controls: { cr0: cr0 & PG_AND_PE, cr4, efer },
  }),
  mode: ({ cs = 0n }) => ((cs & 3n) === 3n ? 'user' : 'kernel'),
  siteAt,
  flushOf,
};
