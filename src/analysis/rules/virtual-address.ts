import type { Machine } from '../../arch/machine.ts';
import { signExtended, type Tree } from '../../arch/radix/tree.ts';
import { findingFor, type Rule, type Sighting } from '../../arch/rule.ts';
import { X86_32 } from '../../arch/rule-examples.ts';
import type { Pa, Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { grouped } from '../grouped.ts';

/** Where 32-bit kernels usually put physical address 0. Devices start well above the first 256 MiB of each. */
const USUAL_OFFSETS = [0xc000_0000n, 0x8000_0000n];
const USUAL_REACH = 0x1000_0000n;
/** An entry or a root register may have lost an address's top bits; these are the widths that it may be cut to. */
const WIDTHS = [64, 56, 52, 48];

export interface VirtualGuess {
  readonly va: Va;
  /** The frame that was probably meant. */
  readonly pa: Pa | undefined;
}

/** Reads an address that leads nowhere as a virtual one. `isTable` allows weaker evidence, since a leaf may map a device. */
export function guessVirtual(
  { mmu, memory }: Machine,
  written: bigint,
  isTable: boolean,
): VirtualGuess | undefined {
  const inMemory = (pa: Pa | undefined) => (pa !== undefined && memory.holds(pa, 1) ? pa : undefined);
  if (mmu.vaBits === 64) {
    const high = WIDTHS.map((width) => signExtended(written, width)).find((va) => va >> 48n === 0xffffn);
    if (high !== undefined) return { va: high, pa: inMemory(mmu.probe(high)) };
  }
  const mapped = isTable && written >> BigInt(mmu.vaBits) === 0n ? inMemory(mmu.probe(written)) : undefined;
  const shifted = USUAL_OFFSETS.map((offset) => written - offset).find(
    (pa) => pa >= 0n && pa < USUAL_REACH && inMemory(pa) !== undefined,
  );
  const pa = mapped ?? (mmu.vaBits === 32 ? shifted : undefined);
  return pa === undefined ? undefined : { va: written, pa };
}

/** The guess for an entry that is rejected for its high bits, or that leads outside memory. */
export function virtualIn(machine: Machine, { entry }: Sighting): VirtualGuess | undefined {
  const { decoded, level, value } = entry;
  if (decoded.kind === 'absent' || ('pa' in decoded && machine.memory.holds(decoded.pa, 1))) return undefined;
  const written = level.codec.addressIn(value);
  // Flags in the top bits can make a device's address look sign-extended; a real one has a long run of ones.
  const spilled = (written >> 47n) & 0x1fn;
  if (decoded.kind === 'invalid') return spilled === 0x1fn ? guessVirtual(machine, written, true) : undefined;
  return spilled === 0x1fn
    ? guessVirtual(machine, written, true)
    : guessVirtual(machine, decoded.pa, decoded.kind === 'table');
}

export function virtualRoot(machine: Machine, { root }: Tree): VirtualGuess | undefined {
  return machine.memory.holds(root, 1) ? undefined : guessVirtual(machine, root, true);
}

function remedyFor({ pa }: VirtualGuess): string {
  return `store the physical address${pa === undefined ? '' : `, probably ${hex(pa)}`}`;
}

export const virtualAddress: Rule = {
  name: 'virtual-address',
  summary: 'an entry or a root that leads nowhere and looks like a virtual address (a guess)',
  example: [...X86_32, 'entry 0x1000 768 0xc0002000 P W'],
  *find({ machine, trees, sightings }) {
    for (const tree of trees) {
      const guess = virtualRoot(machine, tree);
      if (!guess) continue;
      const message = `${tree.register.toUpperCase()} points outside memory, at what looks like the virtual address ${hex(guess.va)}`;
      yield {
        severity: 'error',
        message,
        blame: [tree.register],
        reason: 'outside-memory',
        remedy: remedyFor(guess),
        isInsight: true,
      };
    }
    const suspects = sightings.filter((sighting) => virtualIn(machine, sighting));
    for (const group of grouped(suspects, ({ entry }) => entry.decoded.kind)) {
      const { decoded } = group[0].entry;
      const guess = virtualIn(machine, group[0]);
      if (!guess) continue;
      yield* findingFor(group, (name) => ({
        severity: decoded.kind === 'leaf' ? 'warning' : 'error',
        message: `${name} ${decoded.kind === 'invalid' ? 'has reserved bits set' : 'points outside memory'}: it seems to hold the virtual address ${hex(guess.va)}`,
        reason: decoded.kind === 'invalid' ? decoded.flaws[0]?.reason : 'outside-memory',
        remedy: remedyFor(guess),
        isInsight: true,
      }));
    }
  },
};
