// Which extensions a hart has on: by its registers, by the options of `machine`, or for want of either.
import { type Field, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { OperandSpec, Operands } from '../contract/operands.ts';
import { PMP_ENTRIES } from './pmp-registers.ts';
import { MENVCFG, MENVCFGH, MPV, MSECCFG, MSTATUS, PRIVILEGE, type Xlen } from './registers.ts';

export const OPTIONS: readonly OperandSpec[] = [
  {
    name: 'ad',
    kind: ['hardware', 'fault'],
    summary: 'whether the hart sets A and D, or faults unless menvcfg.ADUE is set (hardware)',
  },
  {
    name: 'pmp',
    kind: 'count',
    max: BigInt(PMP_ENTRIES),
    summary: `PMP entries (none until a PMP register is set, and then ${PMP_ENTRIES})`,
  },
  { name: 'svnapot', kind: ['on', 'off'], summary: 'whether N makes 64 KiB pages (off; on for a dump)' },
];

export interface Features {
  /** Whether the hart sets A and D itself, or faults for software to do it. */
  readonly marksInHardware: boolean;
  readonly svnapot: boolean;
  /** `absent` where entries have no room for it. */
  readonly svpbmt: 'on' | 'off' | 'absent';
  /** The register that turns it off, if one does. */
  readonly pbmtRegister: 'menvcfg' | 'henvcfg';
  /** Those that are on only because a dump cannot say. */
  readonly inferred: readonly ('Svnapot' | 'Svpbmt')[];
}

export function runsGuest(registers: Registers): boolean {
  return registers.get('v') === 1n && registers.get('priv') !== PRIVILEGE.m;
}

/** A dump comes from a system that ran, so an extension that its entries use is taken to be there. */
export function featuresOf(registers: Registers, options: Operands, xlen: Xlen, isGuest = false): Features {
  const ofHost = registers.get('menvcfg');
  const menvcfg = isGuest && !registers.isUnknown('henvcfg') ? ofHost & registers.get('henvcfg') : ofHost;
  const hasAdue =
    xlen === 64 ? isSet(menvcfg, MENVCFG.ADUE) : isSet(registers.get('menvcfgh'), MENVCFGH.ADUE);
  const napot = options.choice('svnapot', ['on', 'off']);
  const infersNapot = napot === undefined && registers.isPartial;
  const infersPbmt = registers.isUnknown('menvcfg');
  const hasPbmt = infersPbmt || isSet(menvcfg, MENVCFG.PBMTE);
  return {
    marksInHardware: hasAdue || options.values.get('ad') !== 'fault',
    svnapot: xlen === 64 && (infersNapot || napot === 'on'),
    svpbmt: xlen === 32 ? 'absent' : hasPbmt ? 'on' : 'off',
    pbmtRegister: isSet(ofHost, MENVCFG.PBMTE) ? 'henvcfg' : 'menvcfg',
    inferred: [...(infersNapot ? ['Svnapot' as const] : []), ...(infersPbmt ? ['Svpbmt' as const] : [])],
  };
}

export function unmodelled({ registers }: MachineView): string[] {
  const has = (name: string, field: Field) => isSet(registers.get(name), field);
  const borrows = registers.get('priv') === PRIVILEGE.m && has('mstatus', MSTATUS.MPRV);
  const clauses: [boolean, string][] = [
    [
      runsGuest(registers) && ['vsatp', 'hgatp'].some((name) => registers.isUnknown(name)),
      'the hart runs a guest (V is 1), and the source lacks vsatp or hgatp: that stage is taken to be Bare',
    ],
    [
      borrows && has('mstatus', MPV),
      "mstatus.MPRV and MPV send loads and stores through a guest's two stages, and MPV is not modelled",
    ],
    [
      has('mseccfg', MSECCFG.MML) || has('mseccfg', MSECCFG.MMWP),
      'Smepmp is on (mseccfg.MML or MMWP), and its rules for PMP are not modelled',
    ],
    [
      has('menvcfg', MENVCFG.SSE),
      'shadow stacks are on (menvcfg.SSE), and their pages, with W alone, are not modelled',
    ],
    [has('menvcfg', MENVCFG.PMM), 'pointer masking is on (menvcfg.PMM), and is not modelled'],
  ];
  return clauses.flatMap(([isOn, clause]) => (isOn ? clause : []));
}
