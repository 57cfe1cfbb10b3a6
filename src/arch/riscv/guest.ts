import type { GuestProfile } from '../contract/guest-profile.ts';
import { CSRS } from './dumps.ts';
import { PRIVILEGE, type Xlen } from './registers.ts';

export function guestOf(xlen: Xlen): GuestProfile {
  return {
    targets: [`riscv:rv${xlen}`],
    registers: [...CSRS, 'priv', 'pc', 'sp'],
    monitorCommands: [],
    interpret({ cpus }) {
      const hasMmu = cpus.map(({ satp }) => satp !== undefined);
      return {
        // A hart without `satp` translates as one with a bare `satp` does.
        cpus: cpus.map((cpu) => ({ satp: 0n, ...cpu, priv: (cpu.priv ?? PRIVILEGE.s) & 3n })),
        assumed: cpus.map(({ priv }) => (priv === undefined ? ['priv'] : [])),
        firstWithMmu: Math.max(hasMmu.indexOf(true), 0),
        assumptions: hasMmu.flatMap((has, cpu) =>
          has ? [] : [`CPU ${cpu} has no MMU; its satp is shown as 0`],
        ),
      };
    },
  };
}
