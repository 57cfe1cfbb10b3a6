// An undefined instruction leaves LR 4 bytes on in ARM code and 2 in Thumb code: Armv7-A ARM, B1.8.3.
// Which of them ran is in SPSR, which neither QEMU's stub nor its log shows, so it is told from the code.
import type { Va } from '../../core/address.ts';
import type { MachineView } from '../contract/machine-view.ts';

type ReadHalf = (offset: number) => number;

const WORDS_BEFORE = [2, 3, 4, 5, 6, 7];
const ALWAYS = 0xe;

const isUdf = (half: number) => half >> 8 === 0xde;
const startsWideThumb = (half: number) => half >= 0xe800;
/** `cbz`, `cbnz` and `it`, which a CPU without Thumb-2 refuses. */
const isNarrowThumb2 = (half: number) => (half & 0xf500) === 0xb100 || half >> 8 === 0xbf;
const isForCoprocessor = (upper: number) => (upper & 0x0c00) === 0x0c00 && (upper & 0x0f00) !== 0x0f00;
/** 10 and 11 are floating point, and 14 and 15 the system's. */
const namesCoprocessor = (lower: number) => (lower & 0x0a00) === 0x0a00;

/** The halfword before LR either starts a Thumb instruction or is the upper half of an ARM one. */
function isThumb(halfAt: ReadHalf): boolean {
  const shared = halfAt(-2);
  if (!isUdf(shared) && !startsWideThumb(shared) && !isNarrowThumb2(shared)) return false;
  if (isForCoprocessor(shared)) {
    const fitsArm = namesCoprocessor(halfAt(-4));
    const fitsThumb = isUdf(shared) || namesCoprocessor(halfAt(0));
    if (fitsArm !== fitsThumb) return fitsThumb;
  }
  // Most ARM instructions have the condition "always", and few Thumb halfwords look like that.
  const unconditional = WORDS_BEFORE.filter((back) => halfAt(2 - 4 * back) >> 12 === ALWAYS);
  return 2 * unconditional.length < WORDS_BEFORE.length;
}

/** For a CPU at the vector. It may throw `NotFetched`. */
export function undefinedInstructionOf(machine: MachineView): Va {
  const lr = machine.registers.get('lr');
  const near = (offset: number) => BigInt.asUintN(32, lr + BigInt(offset));
  const halfAt = (offset: number) => Number(machine.peekVirtual(near(offset), 2) ?? 0n);
  return near(lr % 4n !== 0n || isThumb(halfAt) ? -2 : -4);
}
