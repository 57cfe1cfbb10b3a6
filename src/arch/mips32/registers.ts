import { addressField, field, flag } from '../../core/field.ts';
import { type RegisterSpec, register } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const STATUS = {
  KSU: field('KSU', 4, 3, 'mode', { 0: 'kernel mode', 1: 'supervisor mode', 2: 'user mode' }),
  ERL: flag('ERL', 2, 'handling an error: kernel mode, with kuseg unmapped'),
  EXL: flag('EXL', 1, 'handling an exception: kernel mode'),
};

export const ENTRY_HI = {
  VPN2: addressField('VPN2', 31, 13, 'page pair'),
  ASID: field('ASID', 7, 0, 'address space'),
};

export const ENTRY_LO = {
  PFN: addressField('PFN', 25, 6, 'frame number'),
  C: field('C', 5, 3, 'cache mode', { 2: 'uncached', 3: 'cached' }),
  D: flag('D', 2, 'writable', 'read-only'),
  V: flag('V', 1, 'valid', 'not valid'),
  G: flag('G', 0, 'global'),
};

export const CONTEXT = {
  PTE_BASE: addressField('PTEBase', 31, 23, 'page table'),
  BAD_VPN2: addressField('BadVPN2', 22, 4, 'page pair of the last fault'),
};

export const PAGE_MASK = field('Mask', 28, 13, 'address bits that the match ignores');
export const PROBE_FAILED = flag('P', 31, 'the last tlbp found nothing');
export const EXC_CODE = field('ExcCode', 6, 2, 'exception');

/** Wired comes before Random, which a write to it resets. */
export const REGISTERS: readonly RegisterSpec[] = [
  register('entryhi', 32, 'page pair and current ASID', ENTRY_HI),
  register('entrylo0', 32, 'frame of the even page', ENTRY_LO),
  register('entrylo1', 32, 'frame of the odd page', ENTRY_LO),
  register('pagemask', 32, 'page size for tlbwi and tlbwr', [PAGE_MASK]),
  register('context', 32, 'address of the page table entries for the last fault', CONTEXT),
  register('badvaddr', 32, 'address of the last fault'),
  register('status', 32, 'privilege', STATUS),
  register('cause', 32, 'the last exception', [EXC_CODE]),
  register('index', 32, 'the slot for tlbr and tlbwi', [PROBE_FAILED]),
  { name: 'wired', width: 6, summary: 'slots below this are safe from tlbwr' },
  { name: 'random', width: 6, summary: 'the slot for tlbwr, which counts it down' },
  {
    name: 'os.refill',
    width: 1,
    summary: '1 installs a refill handler over the linear page table at Context',
  },
  ...pointerRegisters(32, ['pc']),
];

export const MAX_SLOTS = 64;
