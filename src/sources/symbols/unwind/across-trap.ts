// The callers of a function that has trapped, from the registers of its handler. A trap entry that
// leaves the frame pointer alone joins the handler's chain to that of the function.
import type { Va } from '../../../core/address.ts';
import type { Activation, Stack } from './stack.ts';

/** Enough for a trap frame with every register in it. */
const WORDS_SEARCHED = 160n;
/** Without symbols, a call is taken for one of the function if it lands no further before the trap. */
const LONGEST_FUNCTION = 0x1000n;

/** The function that trapped at `ip`, with as many registers as can be told; undefined if the handler's chain does not lead to it. */
export function trappedIn(
  stack: Stack,
  handler: readonly Activation[],
  ip: Va,
  sp?: Va,
): Activation | undefined {
  const start = stack.startOf(ip);
  const isWild = stack.isWild(ip);
  /** How far before the trap the call lands, if it can be a call of that function. */
  const distanceOf = (returnAddress: Va | undefined) => {
    const target = stack.callBefore(returnAddress);
    if (target === undefined || target === 'indirect') return isWild && target ? 0n : undefined;
    const fits = start === undefined ? target <= ip && ip - target < LONGEST_FUNCTION : target === start;
    return fits ? ip - target : undefined;
  };
  const candidates = handler
    .filter((each) => !stack.isInFunction(each.isInterrupted ? each.ip : each.ip - 1n))
    .map((entry) => {
      const bare = resumed(stack, entry, ip, sp);
      const isWhole = distanceOf(stack.callerOf(bare)?.ip) !== undefined && !isWild;
      const trapped = isWhole
        ? bare
        : withSavedLink(stack, entry, bare, (word) => distanceOf(word) !== undefined);
      return { entry, trapped, distance: distanceOf(stack.callerOf(trapped)?.ip) };
    });
  const [confirmed] = candidates
    .filter(({ distance }) => distance !== undefined)
    .sort((a, b) => Number((a.distance ?? 0n) - (b.distance ?? 0n)));
  // After an indirect call or a tail call there is nothing to confirm it, but symbols show the entry.
  const named = candidates.find(({ entry }) => start !== undefined && stack.startOf(entry.ip) !== undefined);
  return (confirmed ?? named)?.trapped;
}

function resumed({ convention }: Stack, entry: Activation, ip: Va, sp: Va | undefined): Activation {
  const registers: (bigint | undefined)[] = [];
  registers[convention.fp] = entry.registers[convention.fp];
  registers[convention.sp] = sp;
  return { ip, registers, isInterrupted: true, isGuess: true, floor: 0n };
}

/** A leaf's return address was still in the link register, which the entry has saved somewhere in its frame. */
function withSavedLink(
  { convention: { link, sp, wordSize }, load }: Stack,
  entry: Activation,
  trapped: Activation,
  isItsCall: (word: bigint | undefined) => boolean,
): Activation {
  if (link === undefined) return trapped;
  const word = BigInt(wordSize);
  const bottom = entry.registers[sp] ?? entry.floor - 1n;
  const registers = [...trapped.registers];
  registers[link] = entry.registers[link];
  for (let index = 0n; index < WORDS_SEARCHED && !isItsCall(registers[link]); index++) {
    registers[link] = load(bottom + index * word);
    if (registers[link] === undefined) break;
  }
  return isItsCall(registers[link]) ? { ...trapped, registers } : trapped;
}
