// A register that points the CPU at its handlers or descriptors, in the wrong form.
import { signExtended } from '../../arch/radix/tree.ts';
import type { Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';
import { offsetOf } from './surroundings.ts';

const KERNEL_REACH = 1n << 22n;

type Guess = readonly [meant: Va, form: string];

export function baseSlip(scene: Scene): Reading | undefined {
  const { structure, around, machine, ip, sp } = scene;
  if (!structure?.register || !(scene.isUnmapped || scene.failsFor('bad-address'))) return undefined;
  const { register, va: base, what, optional } = structure;
  const name = register.toUpperCase();
  const blame = [register, ...scene.causes.flatMap(({ culprits }) => culprits)];
  if (base === 0n) {
    const text = `${name} is 0${optional ? ', as the firmware left it' : ''}: ${what} was never set up`;
    return { verdict: 'register', weight: WEIGHT.strong, text, blame, isFinal: true };
  }
  const alias = around.aliasOf(BigInt(base));
  const uppers = [ip, sp, ...around.offsets].flatMap((known) =>
    known && known >> 32n ? known & mask(63, 32) : [],
  );
  const widened: Guess[] = [
    ...(alias ? [[base + offsetOf(alias), 'a physical address'] as const] : []),
    ...(base >> 32n ? [] : uppers.map((upper) => [upper | base, 'an address cut to 32 bits'] as const)),
    ...(base >> 31n === mask(32)
      ? [[base & mask(31), 'an address sign-extended from 32 bits'] as const]
      : []),
    ...(base >> 48n ? [] : [[signExtended(base, 48), 'an address cut to 48 bits'] as const]),
  ];
  const shifted: Guess[] = [
    [base << 2n, 'an address shifted right by 2'],
    [base >> 2n, 'an address shifted left by 2'],
    [base >> 16n, 'an address shifted left by 16, as when its descriptor is not packed'],
  ];
  // Any shift lands somewhere in a large map, so a shifted base has to land by the code.
  const isByTheCode = ([va]: Guess) => ip !== undefined && va - ip < KERNEL_REACH && ip - va < KERNEL_REACH;
  const works = ([va]: Guess) =>
    scene.isMapped(va) && machine.rehearseAfresh(structure.kind, va, structure.as).ending.outcome === 'ok';
  const [meant, form] = [...widened, ...shifted.filter(isByTheCode)].find(works) ?? [];
  if (meant === undefined) return undefined;
  return {
    verdict: 'register',
    weight: WEIGHT.strong + 2,
    text: `${name} holds ${form}, ${hex(base)}; ${what} is mapped at ${hex(meant)}`,
    blame,
    changes: [set(register, machine.get(register) - base + meant)],
    isFinal: true,
  };
}
