// What the symbols say of the machine, once it is sure that they are of the code in it.
import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import { hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { ElfFile, ElfSymbol } from '../sources/symbols/elf-file.ts';
import type { Linked, SourcePlace } from '../sources/symbols/symbols.ts';
import type { Task } from '../task/output.ts';
import { frameOf, isAnotherBuild, isForMachine, isLinkedCode, loadAddressOf, matchAt } from './code-match.ts';
import { retryWhenFetched } from './retry-fetched.ts';
import type { Session } from './session.ts';

export interface Whereabouts {
  /** Innermost first. */
  readonly places: SourcePlace[];
  /** Why there are none, or why they are unsure. */
  readonly doubt?: string | undefined;
}

/** The source of the instruction at `ip`; nothing, if the symbols are not of the code that is there. */
export function* placesIn(session: Session, ip: Va): Task<SourcePlace[]> {
  return (yield* whereaboutsIn(session, ip)).places;
}

export function* whereaboutsIn(session: Session, ip: Va, isUser?: boolean): Task<Whereabouts> {
  return (yield* ifReadable(session, () => whereabouts(session, ip, isUser))) ?? { places: [] };
}

/** For kernel code that ran earlier. The tables may have been wrecked since, so it counts too where the file was loaded. */
export function* earlierPlacesIn(session: Session, ip: Va): Task<SourcePlace[]> {
  const { symbols, machine } = session;
  const { places } = yield* whereaboutsIn(session, ip, false);
  if (places.length > 0) return places;
  const isAtHome = (linked: Linked) => matchAt(machine, linked, loadAddressOf(linked)) === 'same';
  const linked = yield* ifReadable(session, () => symbols.candidates(ip).find(isAtHome));
  return linked ? symbols.placesOf(linked) : [];
}

/** It may throw `NotFetched`. */
export function whereabouts({ symbols, machine }: Session, ip: Va, isUser = machine.mmu.user): Whereabouts {
  const { files } = symbols;
  if (!files.some((file) => isForMachine(machine, file)))
    return { places: [], doubt: files[0] && otherMachine(machine, files[0]) };
  const isCode = ({ file, va }: Linked) => isLinkedCode(machine, file, va);
  const pa = frameOf(machine, ip);
  const named = symbols.candidates(ip).filter(isCode);
  // A trampoline is the kernel's code at an address of its own.
  const aliases = pa === undefined || isUser ? [] : symbols.candidates(pa).filter(isCode);
  // Where the tables fail, the kernel is still where it was loaded.
  const match = (linked: Linked) =>
    matchAt(machine, linked, pa ?? (isUser ? undefined : loadAddressOf(linked)));
  const same = [...named, ...aliases].find((linked) => match(linked) === 'same');
  const [first] = named;
  const chosen = same ?? (isUser || named.length !== 1 || (first && match(first)) ? undefined : first);
  if (!chosen) return { places: [], doubt: first && refusal(machine, first, ip, isUser) };
  const places = symbols.placesOf(chosen);
  const { name, flaws } = chosen.file;
  const [flaw] = flaws;
  if (!same) return { places, doubt: `the memory at ${hex(ip)} is not known, so ${name} is taken on trust` };
  return { places, doubt: flaw && !places[0]?.line ? `${name}: ${flaw}` : undefined };
}

function refusal(machine: Machine, linked: Linked, ip: Va, isUser: boolean): string {
  const { name } = linked.file;
  if (isUser)
    return `the user-mode code at ${hex(ip)} only shares its address with ${name}; \`symbols FILE\` adds a program`;
  const atHome = matchAt(machine, linked, loadAddressOf(linked));
  if (!atHome && !matchAt(machine, linked, frameOf(machine, ip)))
    return `several files have code at ${hex(ip)}, and the memory there is not known, so no line is given`;
  const cause =
    atHome === 'same' ? 'the tables lead elsewhere' : 'it is another build, or the code was overwritten';
  return `the code at ${hex(ip)} differs from that in ${name}, so no line is given: ${cause}`;
}

export function otherMachine({ architecture }: Machine, { name, machine }: ElfFile): string {
  return `${name} is not for ${architecture.name} (its ELF machine is ${machine}), so its symbols are not used`;
}

/** The symbol that an accessed address lies in. */
export function symbolIn(session: Session, va: Va, isUser: boolean): Task<ElfSymbol | undefined> {
  const { symbols, machine } = session;
  const isMeant = (file: ElfFile) => {
    if (!isForMachine(machine, file) || !symbols.symbolAt(va, [file])) return false;
    // A process may have something else at an address of the kernel's.
    const isMapped = () => frameOf(machine, va) === loadAddressOf({ file, va });
    return (!isUser || isMapped() || isRunning(machine, file)) && !isAnotherBuild(machine, file);
  };
  return ifReadable(session, () => symbols.symbolAt(va, symbols.files.filter(isMeant)));
}

function isRunning(machine: Machine, file: ElfFile): boolean {
  const ip = machine.registers.get('ip');
  return matchAt(machine, { file, va: ip }, frameOf(machine, ip)) === 'same';
}

/** The instruction of the selected CPU's incident, or else its next. Undefined if a handler has hidden it. */
export function currentIp({ incident, reading, machine: { registers } }: Session): Va | undefined {
  const pointers = reading?.cpu === registers.cpu ? incident?.pointers : undefined;
  return pointers ? pointers.ip : registers.known('ip');
}

/** A name is not worth an error, as when the guest has gone. */
function* ifReadable<Result>(session: Session, look: () => Result): Task<Result | undefined> {
  let result: Result | undefined;
  try {
    if (session.symbols.files.length > 0)
      yield* retryWhenFetched(session, () => {
        result = look();
        return [];
      });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return result;
}
