// The registers that a paste leaves out, and that a walk cannot do without.
import { isSet } from '../../../core/field.ts';
import { hex, listed } from '../../../core/format.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import type { CpuStates } from '../../contract/cpu-states.ts';
import type { Facts } from '../../contract/paste.ts';
import { pdptesOf } from '../dumps.ts';
import { CR0, CR4, EFER } from '../registers.ts';

const PAGING = CR0.PG.mask | CR0.WP.mask | CR0.PE.mask;
export const LONG_MODE = EFER.NXE.mask | EFER.LMA.mask | EFER.LME.mask;

/** For a text that shows a walk of so many levels. */
export function impliedByLevels(levels: number): RegisterValues {
  const cr4 = CR4.PSE.mask | (levels > 2 ? CR4.PAE.mask : 0n) | (levels > 4 ? CR4.LA57.mask : 0n);
  return { cr0: PAGING, cr4, efer: levels > 3 ? LONG_MODE : levels > 2 ? EFER.NXE.mask : 0n };
}

function guessesFor(given: RegisterValues, { implied = {}, trap, ranges = [] }: Facts): RegisterValues {
  const addresses = [given.ip, given.sp, given.cr2, trap?.va, ranges.at(-1)?.va];
  const isWide = addresses.some((address = 0n) => address >> 32n !== 0n);
  const hasRoot = given.cr3 !== undefined && given.cr3 !== 0n;
  const guesses: Record<string, bigint> = {
    ...(hasRoot ? { cr0: PAGING } : {}),
    ...(isWide ? impliedByLevels(4) : {}),
    ...implied,
  };
  if (given.cr4 !== undefined && isSet(given.cr4, CR4.PAE)) guesses.efer ??= isWide ? LONG_MODE : 0n;
  return Object.fromEntries(Object.entries(guesses).filter(([name]) => given[name] === undefined));
}

function assumptionOf(guesses: RegisterValues): string[] {
  const { cr0, cr4, efer } = guesses;
  const values = Object.entries(guesses).map(([name, value]) => `${name} ${hex(value)}`);
  const isLong = efer !== undefined && isSet(efer, EFER.LME);
  const meanings = [
    cr0 !== undefined && 'paging and write protection on',
    (cr4 ?? efer) !== undefined &&
      (isLong ? 'long mode' : cr4 === undefined || isSet(cr4, CR4.PAE) ? 'PAE' : '32-bit paging'),
  ].filter((each) => each !== false);
  const remedy = efer === 0n && cr4 === undefined ? 'for long mode, `set efer 0xd00`' : '`set` corrects that';
  return values.length > 0
    ? [`assumed ${listed(values)}${meanings.length > 0 ? ` (${meanings.join(', ')})` : ''}; ${remedy}`]
    : [];
}

export function complete(facts: Facts, known: RegisterValues): CpuStates {
  const given = facts.cpus?.length ? facts.cpus : [{}];
  const guesses = given.map((cpu) => guessesFor({ ...known, ...cpu }, facts));
  const cpus = given.map((cpu, index) => ({ ...guesses[index], ...cpu }));
  return {
    cpus,
    assumed: guesses.map((each) => Object.keys(each)),
    options: { pdptes: pdptesOf(cpus.map((cpu) => ({ ...known, ...cpu }))) },
    assumptions: assumptionOf(guesses[0] ?? {}),
  };
}
