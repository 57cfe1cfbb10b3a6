import { isSet } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import type { Registers } from '../../core/registers.ts';
import type { OperandSpec, Operands } from '../contract/operands.ts';
import { type Lam, lamOf } from './lam.ts';
import { memoryTypesOf } from './memory-types.ts';
import { CR0, CR4, EFER } from './registers.ts';

export const DEFAULT_PHYSICAL_BITS = 40;
const PDPTE_SOURCES = ['registers', 'memory', 'qemu'] as const;

export const OPTIONS: readonly OperandSpec[] = [
  { name: 'phys-bits', kind: 'count', min: 32n, max: 52n, summary: 'width of a physical address (40)' },
  { name: 'vendor', kind: ['intel', 'amd'], summary: 'whose reserved bits apply (intel)' },
  { name: 'pages-1g', kind: ['on', 'off'], summary: 'whether the CPU has 1 GiB pages (on)' },
  {
    name: 'pdptes',
    kind: PDPTE_SOURCES,
    summary: 'where PAE walks find the PDPTEs; `qemu` is memory, with low reserved bits ignored (registers)',
  },
];

export type Mode = '32-bit' | 'PAE' | '4-level' | '5-level';

/** What the CPU can do, and which of it the registers have turned on. */
export interface Features {
  /** The mode that is, or with CR0.PG clear would be, in force. */
  readonly mode: Mode;
  readonly long: boolean;
  /** EFER asks for long mode, but PAE is off. */
  readonly lacksPae: boolean;
  readonly physicalBits: number;
  readonly amd: boolean;
  readonly gigabytePages: boolean;
  readonly paging: boolean;
  readonly writeProtect: boolean;
  readonly pse: boolean;
  readonly globalPages: boolean;
  readonly noExecute: boolean;
  readonly smep: boolean;
  readonly smap: boolean;
  readonly keys: boolean;
  readonly pcids: boolean;
  readonly lam: Lam | undefined;
  readonly pdptes: (typeof PDPTE_SOURCES)[number];
  /** Empty if PAT is not known. */
  readonly memoryTypes: readonly (MemoryType | undefined)[];
}

export function physicalBits(options: Operands): number {
  return options.count('phys-bits') ?? DEFAULT_PHYSICAL_BITS;
}

/** Intel SDM volume 3A, "Paging Modes and Control Bits". */
export function featuresOf(registers: Registers, options: Operands): Features {
  const [cr0, cr4, efer] = [registers.get('cr0'), registers.get('cr4'), registers.get('efer')];
  const pae = isSet(cr4, CR4.PAE);
  const long = pae && (isSet(efer, EFER.LME) || isSet(efer, EFER.LMA));
  const amd = options.values.get('vendor') === 'amd';
  return {
    mode: long ? (isSet(cr4, CR4.LA57) ? '5-level' : '4-level') : pae ? 'PAE' : '32-bit',
    long,
    lacksPae: !pae && isSet(efer, EFER.LME),
    physicalBits: physicalBits(options),
    amd,
    gigabytePages: options.values.get('pages-1g') !== 'off',
    paging: isSet(cr0, CR0.PG),
    writeProtect: isSet(cr0, CR0.WP),
    pse: isSet(cr4, CR4.PSE),
    globalPages: isSet(cr4, CR4.PGE),
    noExecute: pae && isSet(efer, EFER.NXE),
    smep: isSet(cr4, CR4.SMEP),
    smap: isSet(cr4, CR4.SMAP),
    keys: long && isSet(cr4, CR4.PKE),
    pcids: long && isSet(cr4, CR4.PCIDE),
    lam: long && isSet(cr0, CR0.PG) && !amd ? lamOf(registers.get('cr3'), cr4) : undefined,
    pdptes: options.choice('pdptes', PDPTE_SOURCES) ?? 'registers',
    memoryTypes: registers.isUnknown('pat') ? [] : memoryTypesOf(registers.get('pat')),
  };
}
