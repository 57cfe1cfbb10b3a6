import fc from 'fast-check';
import { listFixtures } from '../../src/sources/fixtures.ts';
import { hex } from './session.ts';

/** The `linux` fixture is left out only because it takes a while to unpack. */
export const LESSONS = listFixtures().flatMap(({ name }) => (name === 'linux' ? [] : name));

/** Moves that make sense on any machine. Each picks its addresses from the state that it finds. */
export const move = fc.record({
  kind: fc.constantFrom(
    'step',
    'step',
    'step',
    'next',
    'poke',
    'flush',
    'read',
    'write',
    'walk',
    'sweep',
    'set',
    'reverse-step',
  ),
  choice: fc.nat(255),
});

export function commandFor({ kind, choice }, { session: { machine, timeline } }) {
  const accesses = timeline.program
    .flatMap((line) => line.accesses?.(machine).first.va ?? [])
    .filter((va) => va >> BigInt(machine.mmu.vaBits) === 0n);
  const va = accesses[choice % accesses.length] ?? 0n;
  const entry =
    timeline.history.slice(timeline.history.start).findLast(({ event }) => event.focus?.table)?.event.focus
      .pa ?? machine.fittedRam.start;
  return (
    {
      step: `step ${1 + (choice % 7)}`,
      poke: `poke8 ${hex(entry)} ${hex(choice)}`,
      read: `read8 ${hex(va)}`,
      write: `write8 ${hex(va)} ${hex(choice)}`,
      walk: `walk ${hex(va)}`,
      sweep: `sweep 0 0x3000`,
      set: `set sp ${hex(choice)}`,
    }[kind] ?? kind
  );
}
