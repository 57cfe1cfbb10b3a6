// Whose stack `bt` unwinds, and through which tables it reads.

import { onceFetched } from '../analysis/work.ts';
import type { CallingConvention, ReadWord } from '../arch/contract/calling-convention.ts';
import { withoutBanked } from '../arch/contract/guest-profile.ts';
import type { Machine } from '../arch/machine.ts';
import type { AccessKind } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { fits } from '../core/bits.ts';
import { InputError } from '../core/input-error.ts';
import type { RegisterValues } from '../core/registers.ts';
import { Symbols } from '../sources/symbols/symbols.ts';
import { type Frame, framesOf } from '../sources/symbols/unwind/frames.ts';
import { MAX_DEPTH, type UnwindOptions, type Unwound, unwind } from '../sources/symbols/unwind/unwind.ts';
import type { Task } from '../task/output.ts';
import { withProgress } from '../task/with-progress.ts';
import { loadAddressOf } from './code-match.ts';
import { placesIn, whereaboutsIn } from './places.ts';
import type { Session } from './session.ts';

export interface Backtrace {
  readonly frames: readonly Frame[];
  /** Why it may be short or unsure. */
  readonly remarks: readonly string[];
}

interface Start extends Pick<UnwindOptions, 'trappedAt'> {
  readonly general: RegisterValues;
  readonly remark?: string | undefined;
}

const LATE = 'the guest had run on into its handler, so the callers are guessed from there';
const NO_LINK =
  "the trap has hidden the stack pointer and the link register, so a leaf function's caller may be missing";
const NO_GENERAL = 'the general registers are not known, so callers may be missing';

/** That of the incident, if the selected CPU had one, and else that of where the CPU is. */
export function* backtraceOf(session: Session): Task<Backtrace> {
  const { machine, symbols } = session;
  const unwindBy = (known: Symbols) =>
    withProgress(
      machine,
      onceFetched(() => {
        const start = startOf(session);
        return { unwound: unwindFrom(machine, known, start), remark: start.remark };
      }),
    );
  let { unwound, remark } = yield* unwindBy(symbols);
  let frames = yield* namedFrames(session, unwound);
  // The unwind tables of another build, or of another program at the same addresses, would lead astray.
  const unchecked = framesOf(symbols, unwound);
  if (frames.some((frame, index) => frame.function !== unchecked[index]?.function)) {
    ({ unwound, remark } = yield* unwindBy(new Symbols()));
    frames = yield* namedFrames(session, unwound);
  }
  const nameless = frames.find((frame) => !frame.function) ?? frames[0];
  const remarks = [
    remark,
    nameless && (yield* whereaboutsIn(session, nameless.ip)).doubt,
    unwound.length >= MAX_DEPTH ? `stopped after ${MAX_DEPTH} calls` : undefined,
    symbols.files.length === 0 ? "`symbols FILE` with the kernel's ELF gives functions and lines" : undefined,
  ];
  return { frames, remarks: remarks.filter((each) => each !== undefined) };
}

/** As `framesOf`, but only by symbols that are of the code that is there. */
export function* namedFrames(
  session: Session,
  unwound: readonly Unwound[],
  placesOf = placesIn,
): Task<Frame[]> {
  const frames: Frame[] = [];
  for (const each of unwound) {
    const places = yield* placesOf(session, each.lookupAddress);
    frames.push(...framesOf({ placesAt: () => places }, [each]));
  }
  return frames;
}

function startOf({ machine, guest, launched, reading, incident: latest }: Session): Start {
  const { architecture, registers, mmu } = machine;
  const { cpu } = registers;
  const incident = reading?.cpu === cpu ? latest : undefined;
  const snapshot = guest?.latest?.snapshot;
  const present = snapshot?.machine === machine ? snapshot.reading.cpus[cpu] : reading?.general?.[cpu];
  const general = incident?.general ?? present ?? {};
  const convention = architecture.callingConvention?.(general);
  const { ip, sp } = { ...incident?.registers, ...incident?.pointers };
  const presentIp = convention?.ipNames.map((name) => general[name]).find((value) => value !== undefined);
  if (!convention || presentIp === undefined) {
    const known = ip ?? registers.known('ip');
    if (known !== undefined) return { general: {}, trappedAt: { ip: known }, remark: NO_GENERAL };
    throw new InputError(
      'there is no stack to unwind, as ip is not known',
      '`bt` works on a live guest, a core, or the pasted output of `info registers`',
    );
  }
  if (ip === undefined) return { general };
  if (incident?.general || ip === presentIp || isVector(machine, presentIp)) {
    const { vectors } = architecture.guest ?? {};
    const own =
      incident?.general ?? (isVector(machine, presentIp) ? withoutBanked(general, vectors) : general);
    const isHidden = vectors?.banked?.some((name) => own[name] === undefined);
    const remark = launched?.isRecordable === false ? NO_LINK : `${NO_LINK}; a recording has them`;
    return { general: withPointers(own, convention, ip, sp), remark: isHidden ? remark : undefined };
  }
  if (!mmu.user) return { general, trappedAt: { ip, sp }, remark: LATE };
  return { general: {}, trappedAt: { ip }, remark: NO_GENERAL };
}

/** At a handler's first instruction, the general registers are still those of the trap. */
function isVector(machine: Machine, ip: Va): boolean {
  const { vectors, traps } = machine.architecture.guest ?? {};
  return Boolean(vectors?.entries(machine).includes(ip)) || traps?.faultHandler(machine) === ip;
}

function withPointers(general: RegisterValues, convention: CallingConvention, ip: Va, sp: Va | undefined) {
  const put = (names: readonly string[] = [], value?: bigint) =>
    names.flatMap((name) => (name in general && value !== undefined ? [[name, value] as const] : []));
  const pointers = [...put(convention.ipNames, ip), ...put(convention.names[convention.sp], sp)];
  return { ...general, ...Object.fromEntries(pointers) };
}

function unwindFrom(machine: Machine, symbols: Symbols, { general, trappedAt }: Start): Unwound[] {
  const { mmu, memory, architecture } = machine;
  const isAllowed = (kind: AccessKind, va: Va) =>
    !mmu.user || (fits(va, mmu.vaBits) && machine.rehearseAfresh(kind, va).ending.outcome === 'ok');
  // When the tables are the very thing that is wrong, a stack within the kernel's image is still where it was loaded.
  const asLoaded: ReadWord = (va, size) => {
    const linked = mmu.user ? undefined : symbols.linked(va);
    const pa = linked && loadAddressOf(linked);
    return pa === undefined ? undefined : memory.read(pa, size);
  };
  const read: ReadWord = (va, size) =>
    isAllowed('read', va) ? (machine.peekVirtual(va, size) ?? asLoaded(va, size)) : undefined;
  const unwound = unwind(symbols, architecture.name, general, read, { trappedAt });
  // User mode may have been entered with the kernel's values still in its registers.
  const foreign = unwound.findIndex(
    ({ lookupAddress }, index) => index > 0 && !isAllowed('fetch', lookupAddress),
  );
  return foreign < 0 ? unwound : unwound.slice(0, foreign);
}
