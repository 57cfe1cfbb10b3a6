// Readings under which an address is unmapped because nobody meant to use it.

import { signExtended, translatedBits } from '../../arch/radix/tree.ts';
import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { NO_FRAMES } from '../../core/fault.ts';
import { hex, padHex } from '../../core/format.ts';
import { allows, isExecutable, USER } from '../../core/rights.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';
import { endOf, isLinear, offsetOf } from './surroundings.ts';

const FIRST_PAGE = 0x1000n;
/** A member of a large structure, or an element of an array, behind a null pointer. */
const NEAR_NULL = 0x10000n;
/** The address field of a 64-bit entry ends below one of these bits. */
const ENTRY_WIDTHS = [48, 52, 56];
const WELL_KNOWN_JUNK = /^(?:deadbeef|deadbabe|deadc0de|cafebabe|baadf00d|dead0000)/;

function nullPointer(scene: Scene): Reading | undefined {
  const { va, kind, machine, around } = scene;
  const isRefused = scene.isUnmapped || (scene.failsFor('supervisor-only') && kind !== 'fetch');
  if (!isRefused || scene.structure) return undefined;
  const below = bit(machine.mmu.vaBits) - va;
  if (below <= FIRST_PAGE && !scene.result.selfMap && !scene.isMapped(va - FIRST_PAGE))
    return badAccess(
      WEIGHT.likely,
      `a null pointer minus ${hex(below)}, or an error code of -${below} used as a pointer`,
    );
  if (va >= FIRST_PAGE) {
    const isBeforeAll = va < NEAR_NULL && (around.runs[0]?.va ?? 0n) >= NEAR_NULL;
    return isBeforeAll
      ? badAccess(WEIGHT.fair, `a pointer close to null: a large offset, ${hex(va)}, from a null one`)
      : undefined;
  }
  if (kind !== 'fetch') return badAccess(WEIGHT.certain, `a null pointer${va ? `, plus ${hex(va)}` : ''}`);
  // Some teaching kernels start their user programs at 0.
  const hasNoCode =
    scene.user && !around.runs.some(({ rights }) => allows(rights, USER) && isExecutable(rights));
  return badAccess(
    hasNoCode ? WEIGHT.possible : WEIGHT.certain,
    'a jump to a null pointer: an unset function pointer, or a return address that was overwritten with zeros',
  );
}

function junk({ va, kind, machine, isUnmapped, causes }: Scene): Reading | undefined {
  return isUnmapped || causes[0]?.reason === 'bad-address' ? junkIn(va, kind, machine.mmu.vaBits) : undefined;
}

export function junkIn(va: Va, kind: AccessKind, vaBits: number): Reading | undefined {
  const digits = padHex(va, va >> 32n ? 16 : 8);
  const use = kind === 'fetch' ? 'a jump to' : 'a pointer made of';
  // The low byte may hold the offset of a member.
  const [, byte] = /^(..)\1+..$/.exec(digits) ?? [];
  if (byte && byte !== '00' && byte !== 'ff')
    return badAccess(
      WEIGHT.strong,
      `${use} the filler byte 0x${byte}: it was probably read from memory that was freed, overrun or never set`,
    );
  if (WELL_KNOWN_JUNK.test(digits)) return badAccess(WEIGHT.likely, `${use} a poison value, ${hex(va)}`);
  const text = String.fromCharCode(
    ...(digits.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16)).reverse(),
  );
  return vaBits === digits.length * 4 && /^[a-z ]+$/i.test(text)
    ? badAccess(WEIGHT.fair, `${use} the text "${text}": a string has overwritten it`)
    : undefined;
}

function notCanonical(scene: Scene): Reading | undefined {
  const { va, machine, causes } = scene;
  const tree = machine.mmu.tables.treeOf?.(va);
  if (causes[0]?.reason !== 'bad-address' || !tree || tree.refusal) return undefined;
  const width = translatedBits(tree.levels);
  const meant = [signExtended(va, width), BigInt.asUintN(width - 1, va)].find((each) => scene.isMapped(each));
  const guess =
    meant === undefined ? '' : `. With its upper bits put right it is ${hex(meant)}, which is mapped`;
  // Where a register would make the CPU ignore a tag, that is the other reading.
  const hasRival = meant !== undefined && causes[0].mend(NO_FRAMES).length > 0;
  const isCertain = meant !== undefined && causes[0].culprits.length === 0;
  return badAccess(
    hasRival ? WEIGHT.plausible : isCertain ? WEIGHT.certain : WEIGHT.likely,
    `the pointer is not a valid address, so no table can map it${guess}`,
  );
}

function physicalAddress(scene: Scene): Reading | undefined {
  const { va, around } = scene;
  const pa: bigint = va;
  const alias = scene.isUnmapped && !scene.user && va >= FIRST_PAGE ? around.aliasOf(pa) : undefined;
  if (!alias) return undefined;
  const landmark = scene.landmark(pa);
  const what = `${hex(pa)}${landmark ? `, ${landmark},` : ''}`;
  const there = `The kernel has that frame at ${hex(pa + offsetOf(alias))}`;
  if (scene.kind === 'fetch')
    return badAccess(WEIGHT.possible, `a jump to the physical address ${hex(pa)}. ${there}`);
  const isKernels = landmark !== undefined || (isLinear(alias) && offsetOf(alias) !== 0n);
  return badAccess(
    isKernels ? WEIGHT.likely + 5 : WEIGHT.plausible,
    `the physical address ${what} is used as a pointer. ${there}`,
  );
}

/** Slips of arithmetic on a good pointer. */
function mangled(scene: Scene): Reading | undefined {
  const { va, machine, around, ip, sp } = scene;
  if (!scene.isUnmapped || va < NEAR_NULL) return undefined;
  const { vaBits } = machine.mmu;
  const offsets = scene.user ? [] : around.offsets.filter(Boolean).slice(0, 2);
  const upperHalves = [ip, sp, ...offsets].flatMap((known) =>
    known && known >> 32n ? known & mask(63, 32) : [],
  );
  const isInKernelMap = (meant: Va) => {
    const run = around.runAt(meant);
    return run !== undefined && offsets.includes(offsetOf(run));
  };
  const guesses = [
    {
      slip: 'has been cut to 32 bits',
      meant:
        va >> 32n ? undefined : upperHalves.map((upper) => upper | va).find((each) => scene.isMapped(each)),
    },
    {
      slip: 'has been sign-extended from 32 bits',
      meant: va >> 31n === mask(32) && scene.isMapped(va & mask(31)) ? va & mask(31) : undefined,
    },
    {
      slip: "has had the kernel's offset added twice",
      meant: offsets.map((offset) => BigInt.asUintN(vaBits, va - offset)).find(isInKernelMap),
    },
  ];
  const { meant, slip } = guesses.find((guess) => guess.meant !== undefined) ?? {};
  return meant === undefined
    ? undefined
    : badAccess(WEIGHT.likely, `the pointer ${slip}: it should probably be ${hex(meant)}`);
}

/** A kernel that walks its own tables adds its offset to what an entry holds, which is all but the top of an address. */
function virtualFromEntry(scene: Scene): Reading | undefined {
  const { va, machine, around } = scene;
  const isAstray = scene.isUnmapped || scene.failsFor('bad-address');
  if (!isAstray || scene.user || scene.kind === 'fetch' || machine.mmu.vaBits !== 64) return undefined;
  for (const offset of around.offsets.filter((each) => each >> 63n)) {
    const held = BigInt.asUintN(64, va - offset);
    const whole = ENTRY_WIDTHS.filter((width) => held >> BigInt(width - 1) === 1n)
      .map((width) => signExtended(held, width))
      .at(0);
    const run = whole === undefined ? undefined : around.runAt(whole);
    if (whole !== undefined && run && offsetOf(run) === offset)
      return badAccess(
        WEIGHT.certain + 1,
        `the pointer is the kernel's offset plus ${hex(held)}, which is ${hex(whole)} cut to the width of an entry's address. So an entry was probably given a virtual address, where a physical one belongs, and the kernel has read it back`,
      );
  }
  return undefined;
}

function pastTheEndOfRam(scene: Scene): Reading | undefined {
  const run = scene.isUnmapped && scene.knowsRam ? scene.around.below(scene.va) : undefined;
  const end = run && run.pa + run.size;
  if (!run || !end || !isLinear(run) || !scene.isRam(end - 1n) || scene.isRam(end)) return undefined;
  const isJustPast = scene.va - endOf(run) < run.size / 8n && !scene.landmark(scene.va - offsetOf(run));
  return isJustPast
    ? badAccess(
        WEIGHT.likely,
        `the pointer has run off the end of RAM, which is at ${hex(end)}, and mapped up to ${hex(endOf(run))}`,
      )
    : undefined;
}

function stray(scene: Scene): Reading | undefined {
  const { around, user } = scene;
  if (!scene.isUnmapped || scene.structure || (around.isComplete && around.runs.length === 0))
    return undefined;
  if (
    user &&
    scene.isInUpperHalf &&
    !scene.isOnStack &&
    !around.runs.some((run) => allows(run.rights, USER) && run.va >> 31n)
  )
    return badAccess(WEIGHT.likely, "user mode has reached for an address in the kernel's half");
  if (scene.kind === 'fetch')
    return badAccess(
      WEIGHT.plausible,
      'a wild jump: a function pointer or a return address has been overwritten',
    );
  if (scene.isOnStack) return badAccess(WEIGHT.possible, 'the stack pointer was loaded with a wrong value');
  const demand = user ? ', unless the kernel maps this page on demand' : '';
  return badAccess(WEIGHT.possible + 5, `a stray pointer${demand}`);
}

function misaligned({ causes: [first] }: Scene): Reading | undefined {
  return first?.reason === 'misaligned-access'
    ? badAccess(WEIGHT.certain, 'the pointer is not aligned for an access of this size')
    : undefined;
}

export const BAD_POINTERS = [
  nullPointer,
  junk,
  notCanonical,
  physicalAddress,
  mangled,
  virtualFromEntry,
  pastTheEndOfRam,
  stray,
  misaligned,
];
