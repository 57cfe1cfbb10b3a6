import type { Va } from '../../../core/address.ts';
import type { SourcePlace, Symbols } from '../symbols.ts';
import type { Unwound } from './unwind.ts';

export interface Frame extends SourcePlace {
  readonly ip: Va;
  readonly isGuess: boolean;
}

const NOWHERE: SourcePlace = { function: undefined, file: undefined, line: undefined, inlined: false };

/** Innermost first. An inlined call is a frame of its own, with the ip of the function that it is in. */
export function framesOf(symbols: Pick<Symbols, 'placesAt'>, unwound: readonly Unwound[]): Frame[] {
  return unwound.flatMap(({ ip, lookupAddress, isGuess }) => {
    const places = symbols.placesAt(lookupAddress);
    return (places.length > 0 ? places : [NOWHERE]).map((place) => ({ ...place, ip, isGuess }));
  });
}
