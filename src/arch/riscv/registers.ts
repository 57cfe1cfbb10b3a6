import { addressField, field, flag } from '../../core/field.ts';
import { type RegisterSpec, register } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';
import { pmpRegisters } from './pmp-registers.ts';

export type Xlen = 32 | 64;

export const PRIVILEGE = { u: 0n, s: 1n, m: 3n };
export const PHYSICAL_BITS = { 32: 34, 64: 56 };

export const modeName = (privilege: bigint) => `${'USSM'[Number(privilege)]}-mode`;

export const SATP = {
  32: {
    MODE: field('MODE', 31, 31, 'Sv32'),
    ASID: field('ASID', 30, 22, 'address space'),
    PPN: addressField('PPN', 21, 0, 'frame number of the root'),
  },
  64: {
    MODE: field('MODE', 63, 60, 'reserved mode', { 0: 'Bare', 8: 'Sv39', 9: 'Sv48', 10: 'Sv57' }),
    ASID: field('ASID', 59, 44, 'address space'),
    PPN: addressField('PPN', 43, 0, 'frame number of the root'),
  },
};

export const HGATP = {
  32: { MODE: field('MODE', 31, 31, 'Sv32x4'), VMID: field('VMID', 28, 22, 'guest'), PPN: SATP[32].PPN },
  64: {
    MODE: field('MODE', 63, 60, 'reserved mode', { 0: 'Bare', 8: 'Sv39x4', 9: 'Sv48x4', 10: 'Sv57x4' }),
    VMID: field('VMID', 57, 44, 'guest'),
    PPN: SATP[64].PPN,
  },
};

export const SPV = flag('SPV', 7, 'the last trap to HS-mode came from a guest');

export const MSTATUS = {
  MXR: flag('MXR', 19, 'executable pages may be read'),
  SUM: flag('SUM', 18, 'S-mode may read and write user pages'),
  MPRV: flag('MPRV', 17, 'loads and stores in M-mode use the privilege in MPP'),
  MPP: field('MPP', 12, 11, 'previous privilege'),
  SPP: flag('SPP', 8, 'the last trap to S-mode came from S-mode'),
};

export const MPV = flag('MPV', 39, 'the last trap to M-mode came from a guest');

export const MENVCFG = {
  PBMTE: flag('PBMTE', 62, 'leaves may have a memory type (Svpbmt)'),
  ADUE: flag('ADUE', 61, 'the hart sets A and D (Svadu)'),
  PMM: field('PMM', 33, 32, 'pointer masking'),
  SSE: flag('SSE', 3, 'shadow stacks'),
};

export const MENVCFGH = { ADUE: flag('ADUE', 29, MENVCFG.ADUE.meaning) };

export const MSECCFG = {
  RLB: flag('RLB', 2, 'locked PMP entries may be changed'),
  MMWP: flag('MMWP', 1, 'M-mode reaches only what a PMP entry matches'),
  MML: flag('MML', 0, "L marks a PMP entry as M-mode's own"),
};

function optionalRegisters(xlen: Xlen): RegisterSpec[] {
  const summary = 'extensions that are on below M-mode';
  return [
    {
      name: 'medeleg',
      width: xlen,
      summary: 'a bit for each code that S-mode handles; all, until it is set',
    },
    {
      name: 'menvcfg',
      width: xlen,
      summary,
      fields: Object.values(MENVCFG).filter(({ high }) => high < xlen),
    },
    ...(xlen === 32
      ? [{ name: 'menvcfgh', width: xlen, summary: 'upper half of menvcfg', fields: Object.values(MENVCFGH) }]
      : []),
    {
      name: 'mseccfg',
      width: xlen,
      summary: 'Smepmp, which is not modelled',
      fields: Object.values(MSECCFG),
    },
    { name: 'v', width: 1, summary: 'the hart runs a guest, under vsatp and hgatp' },
    register('vsatp', xlen, "the guest's satp", SATP[xlen]),
    register('hgatp', xlen, 'mode, guest and root of the G stage', HGATP[xlen]),
    register('vsstatus', xlen, "the guest's SUM and MXR", [MSTATUS.MXR, MSTATUS.SUM]),
    register(
      'henvcfg',
      xlen,
      "those of menvcfg's that are on in a guest",
      xlen === 64 ? [MENVCFG.PBMTE, MENVCFG.ADUE] : [],
    ),
    { ...register('hstatus', xlen, 'where the last trap came from', [SPV]), isRecord: true },
    {
      ...register('htval', xlen, 'guest-physical address of the last guest-page fault, ÷ 4'),
      isRecord: true,
    },
    { ...register('mtval2', xlen, 'the same, of one taken in M-mode'), isRecord: true },
  ].map((spec) => ({ ...spec, isOptional: true }));
}

export function registersOf(xlen: Xlen): RegisterSpec[] {
  return [
    { name: 'satp', width: xlen, summary: 'mode, address space and root', fields: Object.values(SATP[xlen]) },
    {
      name: 'mstatus',
      width: xlen,
      summary: 'SUM, MXR and MPRV',
      aliases: ['sstatus'],
      hiddenFromAliases: MSTATUS.MPRV.mask | MSTATUS.MPP.mask,
      fields: Object.values(MSTATUS),
    },
    { name: 'priv', width: 2, summary: 'privilege: u, s or m', symbols: PRIVILEGE },
    { name: 'scause', width: xlen, summary: 'code of the last fault', isRecord: true },
    { name: 'stval', width: xlen, summary: 'address of the last fault', isRecord: true },
    { name: 'stvec', width: xlen, summary: 'address of the trap handler' },
    { name: 'sepc', width: xlen, summary: 'instruction that last trapped to S-mode', isRecord: true },
    { name: 'mcause', width: xlen, summary: 'code of the last trap to M-mode', isRecord: true },
    { name: 'mtval', width: xlen, summary: 'address of the last fault taken in M-mode', isRecord: true },
    { name: 'mepc', width: xlen, summary: 'instruction that last trapped to M-mode', isRecord: true },
    { name: 'mtvec', width: xlen, summary: "address of M-mode's trap handler", isOptional: true },
    ...pointerRegisters(xlen, ['pc']),
    ...optionalRegisters(xlen),
    ...pmpRegisters(xlen),
  ];
}
