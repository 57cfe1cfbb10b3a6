import type { RegisterValues } from '../../core/registers.ts';
import type { GuestProfile } from '../contract/guest-profile.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { CSRS } from './dumps.ts';
import { isHung } from './hang.ts';
import { loaderOf } from './loaders.ts';
import { pmpRegisters } from './pmp-registers.ts';
import { MSTATUS, PRIVILEGE, type Xlen } from './registers.ts';
import { TLB_RULES } from './tlb-rules.ts';
import { TRAP_LOG } from './trap-log.ts';
import { VECTORS } from './vectors.ts';

/** No register tells of these extensions, but QEMU's model of the first hart does, on a board with one cluster. */
const PROPERTIES = ['svade', 'svadu', 'svnapot'] as const;
const queryOf = (property: (typeof PROPERTIES)[number]) => `qom-get harts[0] ${property}`;

const GENERAL = [...INTEGER_REGISTERS, 'pc'];

const OF_A_HYPERVISOR = ['vsatp', 'hgatp', 'vsstatus', 'henvcfg', 'hstatus', 'htval', 'mtval2'];

const REGISTER_TEXT = 'info registers -a';

/** QEMU 10 gives V as bit 2 of `priv`, and 7.2 only in the monitor. A hart without `satp` or `menvcfg` behaves as one where they are zero. */
function hartOf({ priv = PRIVILEGE.s, ...others }: RegisterValues, isInGuest: boolean): RegisterValues {
  const hart = { satp: 0n, menvcfg: 0n, ...others, priv: priv & 3n, v: isInGuest ? 1n : (priv >> 2n) & 1n };
  return hart.v ? unswapped(hart) : hart;
}

/** While a guest runs, QEMU keeps its registers under S-mode's names, and the hypervisor's own out of reach. */
function unswapped({ satp = 0n, mstatus = 0n, ...others }: RegisterValues): RegisterValues {
  const ofGuest = MSTATUS.SUM.mask | MSTATUS.MXR.mask;
  return { ...others, vsatp: satp, vsstatus: mstatus & ofGuest, mstatus: mstatus & ~ofGuest };
}

const withoutGeneral = (cpu: RegisterValues): RegisterValues =>
  Object.fromEntries(
    Object.entries(cpu).filter(([name]) => name === 'pc' || name === 'sp' || !GENERAL.includes(name)),
  );

export function guestOf(xlen: Xlen): GuestProfile {
  const features = ['menvcfg', 'mseccfg', ...(xlen === 32 ? ['menvcfgh'] : [])];
  return {
    targets: [`riscv:rv${xlen}`],
    registers: [
      ...CSRS,
      'priv',
      ...features,
      ...OF_A_HYPERVISOR,
      ...pmpRegisters(xlen).map(({ name }) => name),
    ],
    general: GENERAL,
    steering: ['pc', 'priv', 'satp', 'mstatus', 'stvec', 'mtvec', 'medeleg'],
    log: TRAP_LOG,
    tlb: TLB_RULES,
    loaderOf,
    isHung,
    vectors: VECTORS,
    monitorCommands: [REGISTER_TEXT],
    properties: PROPERTIES.map(queryOf),
    interpret({ cpus, monitor }) {
      const hasMmu = cpus.map(({ satp }) => satp !== undefined);
      const [svade, svadu, svnapot] = PROPERTIES.map((property) => monitor.get(queryOf(property))?.trim());
      const sections = (monitor.get(REGISTER_TEXT) ?? '')
        .split(/^CPU#/m)
        .filter((text) => /^ mhartid /m.test(text));
      return {
        cpus: cpus.map((cpu, index) => hartOf(withoutGeneral(cpu), /^ V += +1/m.test(sections[index] ?? ''))),
        assumed: cpus.map(({ priv }) => (priv === undefined ? ['priv'] : [])),
        firstWithMmu: Math.max(hasMmu.indexOf(true), 0),
        options: {
          // With Svadu, a hart faults while menvcfg.ADUE is clear. With neither, QEMU sets A and D.
          ad: svade === 'true' || svadu === 'true' ? 'fault' : undefined,
          svnapot: svnapot === 'true' ? 'on' : svnapot === 'false' ? 'off' : undefined,
        },
        assumptions: hasMmu.flatMap((has, cpu) =>
          has ? [] : [`CPU ${cpu} has no MMU; its satp is shown as 0`],
        ),
      };
    },
  };
}
