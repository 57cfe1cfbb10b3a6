// One slip in a register under which the access, the code, the stack and the vectors all make sense.

import type { Essential } from '../../arch/contract/essential.ts';
import type { Slip } from '../../arch/contract/slips.ts';
import type { Machine } from '../../arch/machine.ts';
import { type EntryRead, tableBehind } from '../../arch/radix/entry.ts';
import type { Tree } from '../../arch/radix/tree.ts';
import { type AccessResult, causesOf } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { fits, mask } from '../../core/bits.ts';
import { type Change, NO_FRAMES, set } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { mapTogether } from '../../core/memory-source.ts';
import { isWild, looksLikeLeftover } from '../leftover.ts';
import { pathTo, recursiveEntryOf } from '../path.ts';
import { entriesAt, siblingsOf } from '../siblings.ts';
import { withChanges } from '../suppose.ts';
import { findEntrySlip } from './entry-slips.ts';
import { meantAddresses } from './meant-addresses.ts';

const MOST_POINTERS = 8;

type Probe = Pick<Essential, 'kind' | 'va' | 'as'>;

/** Where a probe leads, if that is somewhere that makes sense. */
function reach(machine: Machine, { kind, va, as }: Probe): Pa | undefined {
  if (!fits(va, machine.mmu.vaBits)) return undefined;
  const { ending } = machine.rehearseAfresh(kind, va, as);
  if (ending.outcome !== 'ok') return undefined;
  const isDevice = kind !== 'fetch' && machine.architecture.landmark?.(ending.pa, machine) !== undefined;
  return machine.memory.holds(ending.pa, 1) || isDevice || machine.hasPartialMemory ? ending.pa : undefined;
}

/** Whether the root leads to nothing that could be a top table. Only then is its form in question. */
function isNoRoot(machine: Machine, { root, levels: [top] }: Tree): boolean {
  const entries = top && machine.memory.holds(root, 1) ? entriesAt(machine, root, top) : [];
  const leadsOn = (entry: EntryRead) => {
    const target = 'pa' in entry.decoded ? entry.decoded.pa : tableBehind(entry)?.pa;
    return target !== undefined && (machine.memory.holds(target, 1) || machine.hasPartialMemory);
  };
  return !entries.some(leadsOn) || looksLikeLeftover(entries, machine.memory);
}

function rootSlips(machine: Machine, va: Va): Slip[] {
  const { mmu, memory, registers } = machine;
  const tree = mmu.tables.treeOf?.(va);
  if (!tree) return [];
  const { register, root } = tree;
  const name = register.toUpperCase();
  const slip = (pa: Pa, text: string): Slip => ({
    text: `${name} holds ${text} (a guess, which the tables there bear out)`,
    culprits: [register],
    changes: [
      set(register, BigInt.asUintN(registers.find(register)?.width ?? 64, tree.registerValueFor(pa))),
    ],
  });
  const [written, raw] = [tree.unalignedRoot ?? root, registers.get(register) & mask(47, 12)];
  const pointer = memory.read(written, mmu.vaBits === 64 ? 8 : 4) ?? 0n;
  const isTable = (pa: Pa) => pa > 0n && pa !== root && pa % 4096n === 0n && memory.holds(pa, 1);
  const ofOthers = Array.from({ length: registers.cpuCount }, (_, cpu) => ({
    cpu,
    value: registers.known(register, cpu),
  }))
    .filter(({ value }) => value && value !== registers.get(register))
    .slice(0, 4);
  const ofForm = () => [
    ...(isTable(raw) ? [slip(raw, `the table's address, ${hex(raw)}, where its frame number belongs`)] : []),
    ...meantAddresses(machine, written).map(({ pa, text }) => slip(pa, text)),
    ...(isTable(pointer)
      ? [slip(pointer, `the address of a pointer to the table, and not that of the table, ${hex(pointer)}`)]
      : []),
  ];
  // A root that is given as a frame number has lost the pointer's place in its page.
  const inPage = () => {
    const top = tree.levels[0];
    const entries = top && memory.holds(root, 1) ? entriesAt(machine, root, top) : [];
    const isData = 4 * entries.filter((entry) => isWild(entry, memory)).length > entries.length;
    const text = (pa: Pa) =>
      `the page of a variable that points to the table, and not the table itself, ${hex(pa)}`;
    const pointers = isData ? entries.filter(({ value }) => isTable(value)).slice(0, MOST_POINTERS) : [];
    return pointers.map(({ value }) => slip(value, text(value)));
  };
  return [
    ...(isNoRoot(machine, tree) ? ofForm() : []),
    ...inPage(),
    ...ofOthers.map(({ cpu, value = 0n }) => ({
      text: `this CPU's ${name} does not lead to tables that map its code, as that of CPU ${cpu} does`,
      culprits: [register],
      changes: [set(register, value)],
    })),
  ];
}

function enabling(machine: Machine): Slip[] {
  const changes = (machine.architecture.enabling?.(machine) ?? []).filter(
    (change) => change.kind !== 'set' || machine.get(change.name) !== change.value,
  );
  const culprits = changes.flatMap((change) => (change.kind === 'set' ? change.name : []));
  const text = `the tables are good, but ${culprits.at(-1)?.toUpperCase()} is clear, so the CPU does not use them`;
  return changes.length > 0 ? [{ text, culprits, changes }] : [];
}

/** The slips that a machine's mode may have, whatever the evidence. */
export function modeSlips(machine: Machine, va: Va): Slip[] {
  return [...enabling(machine), ...(machine.architecture.slips?.ofMode(machine, va) ?? [])];
}

/** Tables that map RAM to itself are being read as they were meant. Those of another half say nothing of `va`'s. */
function mapsRamToItself(machine: Machine, va: Va): boolean {
  const { mmu, memory, fittedRam } = machine;
  const places = [
    fittedRam.start,
    fittedRam.start + (1n << 20n),
    mmu.tables.treeOf?.(va).root ?? 0n,
    (va & ~mask(20)) - 1n,
  ];
  const rootOf = (address: Va) => mmu.tables.treeOf?.(address).register;
  const isItself = (pa: bigint) =>
    pa >= 0n &&
    fits(pa, mmu.vaBits) &&
    memory.holds(pa, 1) &&
    rootOf(pa) === rootOf(va) &&
    mmu.tables.probe(pa) === pa;
  // Under any mode, a first entry may happen to map one page.
  return places.some((pa) => isItself(pa) && (isItself(pa + mmu.pageSize) || isItself(pa - mmu.pageSize)));
}

/** Under the wrong setting a walk may succeed by luck, but through tables that make no sense. */
function isSensibleWalk(machine: Machine, va: Va): boolean {
  const isMostlyRejected = (entry: EntryRead) => {
    const siblings = siblingsOf(machine, entry);
    return 4 * siblings.filter(({ decoded }) => decoded.kind === 'invalid').length > siblings.length;
  };
  return !recursiveEntryOf(machine, va) && !pathTo(machine, va).some(isMostlyRejected);
}

/** The access that failed, and where the code, the stack and the vectors lead as things are. */
interface Evidence {
  readonly access: Probe;
  readonly probes: readonly (Probe & { readonly now: Pa | undefined; readonly register?: string })[];
  /** The walk met something that no kernel means: a malformed entry, or no memory. */
  readonly isBroken: boolean;
}

/** How much makes sense after `changes`; undefined if they do not account for the evidence. */
function scoreOf(machine: Machine, changes: readonly Change[], { access, probes, isBroken }: Evidence) {
  return withChanges(machine, changes, () => {
    const pa = reach(machine, access);
    if (pa === undefined || !isSensibleWalk(machine, access.va)) return undefined;
    const after = mapTogether(probes, (probe) => ({ ...probe, next: reach(machine, probe) }));
    const isSpoilt = after.some(({ now, next, kind, register }) =>
      now === undefined ? next === undefined && kind === 'fetch' && !register : now !== next,
    );
    const mended = after.filter(({ now, next }) => now === undefined && next !== undefined).length;
    // Many a setting maps the address to somewhere. To itself, or at a round offset, is no accident.
    const offset = access.va - pa;
    const isRound = offset % (1n << 20n) === 0n;
    const isBorneOut =
      isBroken || offset === 0n || mended > 1 || (isRound && (mended > 0 || offset >> 55n > 0n));
    return isBorneOut && !isSpoilt ? 4 * mended + (offset === 0n ? 2 : Number(isRound)) : undefined;
  });
}

/** `essentials` are those of the address space that the access is in. */
export function findRegisterSlip(
  machine: Machine,
  result: AccessResult,
  essentials: readonly Essential[],
): Slip | undefined {
  const { va, ending } = result;
  const { tables } = machine.mmu;
  const [first] = causesOf(ending);
  const isOn = tables.addressSpace().kind !== 'none';
  const target = isOn ? tables.probe(va) : undefined;
  // A refusal of rights comes from a walk that made sense.
  if (ending.outcome === 'fault' && target !== undefined && machine.memory.holds(target, 1)) return undefined;

  // So does a well-formed entry that only lacks its feature.
  if (first?.reason === 'feature-off') return undefined;
  // The slips are tried with aligned accesses, so any would seem to mend this.
  if (first?.reason === 'misaligned-access') return undefined;

  const needed = essentials.filter(({ optional }) => !optional);
  const probes = mapTogether(needed, (probe) => ({ ...probe, now: reach(machine, probe) }));
  const isOutOfRange = first?.reason === 'bad-address' && first.mend(NO_FRAMES).length === 0;
  const isEmptyEntry = first?.reason === 'not-present' && !pathTo(machine, va).at(-1)?.value;
  const runsOnThisTree = probes.some(
    (probe) =>
      probe.kind === 'fetch' && probe.now !== undefined && tables.treeOf?.(probe.va) === tables.treeOf?.(va),
  );
  if (isOn && !isOutOfRange && runsOnThisTree) return undefined;
  if (isEmptyEntry && mapsRamToItself(machine, va)) return undefined;

  const evidence = {
    access: { kind: result.request.kind, va },
    probes,
    isBroken: !isEmptyEntry && !isOutOfRange,
  };
  const slips = [...modeSlips(machine, va), ...(isOn ? rootSlips(machine, va) : [])];
  // Mending what stopped the walk competes too, and wins a tie.
  const atFaceValue = (isOn && findEntrySlip(machine, va)?.changes) || (first?.mend(NO_FRAMES) ?? []);
  const [toBeat = -1, ...scores] = mapTogether(
    [atFaceValue, ...slips.map(({ changes }) => changes)],
    (changes) => (changes.length > 0 ? scoreOf(machine, changes, evidence) : undefined) ?? -1,
  );
  const best = Math.max(toBeat, ...scores);
  return best > toBeat ? slips[scores.indexOf(best)] : undefined;
}
