// How the commands that edit memory write to it.
import type { Machine } from '../../../arch/machine.ts';
import { contains, type Pa, rangeOf } from '../../../core/address.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { WordSize } from '../../../core/word.ts';
import { rangeText } from '../../../text/steps.ts';

/** A machine with `ram=0` has only what images and pokes give it, so there a poke makes its own bytes. */
export function makeRoom(machine: Machine, pa: Pa, size: number): void {
  const { memory, options } = machine;
  machine.checkPa(pa, size);
  if (memory.holds(pa, size)) return;
  if (options.value('ram') || options.value('ram-base')) {
    const ranges = memory.backing.ranges.slice(0, 4);
    const firstAbsent = memory.backing.ranges.find((range) => contains(range, pa))?.end ?? pa;
    throw new InputError(
      `there is no memory at ${hex(firstAbsent)}`,
      `memory is ${ranges.map(rangeText).join(', ')}; \`ram START..END\` adds more`,
    );
  }
  memory.backing.addRam([rangeOf(pa, size)]);
}

export function store(machine: Machine, pa: Pa, size: WordSize, value: bigint): void {
  makeRoom(machine, pa, size);
  machine.memory.write(pa, size, value);
}
