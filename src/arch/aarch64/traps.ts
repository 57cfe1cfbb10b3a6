// Arm ARM, "ESR_EL1, Exception Syndrome Register (EL1)".
import { bit, hasAny } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import { type Incident, noFault } from '../contract/incident.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { TrapReader } from '../contract/trap-reader.ts';
import { levelOf } from './dumps.ts';
import { explainCode } from './faults.ts';
import { ESR } from './registers.ts';

/** By exception class. */
const ABORTS: Readonly<Record<string, { readonly isFetch: boolean; readonly el: bigint }>> = {
  32: { isFetch: true, el: 0n },
  33: { isFetch: true, el: 1n },
  36: { isFetch: false, el: 0n },
  37: { isFetch: false, el: 1n },
};
const OTHER_CLASSES: Readonly<Record<string, string>> = {
  0: 'an undefined instruction',
  7: 'a trapped floating-point instruction',
  21: 'a system call',
  34: 'a misaligned pc',
  38: 'a misaligned sp',
  60: 'a breakpoint',
};
const [CACHE_MAINTENANCE, FAR_NOT_VALID] = [bit(8), bit(10)];
const ALIGNMENT_FAULT = 0x21n;
/** The status codes below it are those of translation. */
const EXTERNAL_ABORT = 0x10n;
const VECTORS_SIZE = 0x800n;

function lastTrap({ registers }: MachineView, asked?: string): Incident {
  const [esr, va, spsr] = ['esr_el1', 'far_el1', 'spsr_el1'].map((name) => registers.known(name));
  if (esr === undefined) return noFault('the source does not give ESR_EL1, so no fault is known');
  const exceptionClass = String(getField(esr, ESR.EC));
  const abort = ABORTS[exceptionClass];
  if (!abort) {
    const meaning = esr === 0n ? 'as after a reset' : (OTHER_CLASSES[exceptionClass] ?? 'not an abort');
    return noFault(`the trap registers show no memory fault: ESR_EL1 is ${hex(esr)} (${meaning})`);
  }
  const syndrome = `ESR_EL1 is ${hex(esr)} (${explainCode(esr)})`;
  if (va === undefined || hasAny(esr, FAR_NOT_VALID))
    return noFault(`${syndrome}, but the address is not known`);
  if (!asked && registers.known('el') === 0n)
    return noFault(
      `${syndrome}, but the CPU is back at EL0, so that has been handled (\`why $far_el1\` tries it)`,
    );

  const { isFetch, el } = abort;
  // Cache maintenance reports a write, but needs only the right to read.
  const kind = isFetch ? 'fetch' : isSet(esr, ESR.WNR) && !hasAny(esr, CACHE_MAINTENANCE) ? 'write' : 'read';
  // An interrupt overwrites ELR and SPSR, and leaves ESR and FAR.
  const ip = isFetch
    ? va
    : spsr === undefined || levelOf(spsr) === el
      ? registers.known('elr_el1')
      : undefined;
  const usedUserStack = el === 0n || (spsr !== undefined && ip !== undefined && !hasAny(spsr, 1n));
  const where = ip === undefined || isFetch ? '' : `, by the instruction at ${hex(ip)}`;
  const vectors = registers.known('vbar_el1');
  const loops = isFetch && el === 1n && vectors !== undefined && va >= vectors && va < vectors + VECTORS_SIZE;
  return {
    headline: `abort: ${kind} of ${hex(va)}`,
    story: [
      `the last abort was a ${kind} of ${hex(va)} at EL${el}${where}: ${syndrome}`,
      ...(loops
        ? [
            "the address is an exception vector, so an earlier exception's record is probably lost; QEMU's `-d int` logs it",
          ]
        : []),
    ],
    access: { kind, va },
    registers: { el },
    pointers: knownOnly({ ip, sp: usedUserStack ? registers.known('sp_el0') : undefined }),
    code: getField(esr, ESR.FSC),
  };
}

function unmodelled(observed: bigint): string[] {
  if (observed === ALIGNMENT_FAULT)
    return [
      'it is an alignment fault, which is not modelled: Device memory, which is all memory while the MMU is off, takes no unaligned access',
    ];
  if (observed >= EXTERNAL_ABORT)
    return ['there is no memory or device at the physical address, or at a table on the way'];
  return [
    'a feature that is not modelled is in use, such as PAN, an unprivileged load or store, or hardware updates of the access flag',
  ];
}

function blindSpot({ registers }: MachineView): string | undefined {
  const level = registers.get('upper_el');
  return level > 1n
    ? `the CPU is at EL${level}, whose tables and trap registers (TTBR0_EL${level}, ESR_EL${level}) are not modelled`
    : undefined;
}

export const TRAPS: TrapReader = { faultAddresses: ['far_el1'], lastTrap, unmodelled, blindSpot };
