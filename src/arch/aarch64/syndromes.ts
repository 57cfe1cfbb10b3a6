// Arm ARM, "ESR_EL1, Exception Syndrome Register (EL1)": the classes and the fault status codes, in words.

export const EXCEPTION_CLASSES: Readonly<Record<number, string>> = {
  1: 'trapped WFI or WFE',
  7: 'trapped floating-point instruction',
  13: 'branch target exception',
  14: 'illegal execution state',
  21: 'system call',
  22: 'hypervisor call',
  23: 'secure monitor call',
  24: 'trapped access to a system register',
  25: 'trapped SVE instruction',
  28: 'pointer authentication failure',
  32: 'instruction abort from a lower level',
  33: 'instruction abort at the same level',
  34: 'misaligned pc',
  36: 'data abort from a lower level',
  37: 'data abort at the same level',
  38: 'misaligned sp',
  44: 'floating-point exception',
  47: 'SError',
  48: 'hardware breakpoint from a lower level',
  49: 'hardware breakpoint',
  50: 'single step from a lower level',
  51: 'single step',
  52: 'watchpoint from a lower level',
  53: 'watchpoint',
  60: 'breakpoint',
};

export const ALIGNMENT_FAULT = 0x21;

/** `first` is the code for level 0, and `above` has those for levels -1 and -2. */
function byLevel(what: string, first: number, above: readonly number[] = []): [number, string][] {
  return [
    ...[0, 1, 2, 3].map((level): [number, string] => [first + level, `${what} at level ${level}`]),
    ...above.map((code, index): [number, string] => [code, `${what} at level ${-1 - index}`]),
  ];
}

export const FAULT_STATUSES: Readonly<Record<number, string>> = Object.fromEntries([
  ...byLevel('address size fault', 0x00, [0x29, 0x2c]),
  ...byLevel('translation fault', 0x04, [0x2b, 0x2a]),
  ...byLevel('access flag fault', 0x08),
  ...byLevel('permission fault', 0x0c),
  [0x10, 'external abort'],
  [0x11, 'tag check fault'],
  ...byLevel('external abort on the walk', 0x14, [0x13, 0x12]),
  [0x18, 'parity or ECC error'],
  ...byLevel('parity or ECC error on the walk', 0x1c, [0x1b]),
  [ALIGNMENT_FAULT, 'alignment fault'],
  ...byLevel('granule protection fault on the walk', 0x24, [0x23, 0x22]),
  [0x28, 'granule protection fault'],
  [0x30, 'TLB conflict abort'],
  [0x31, 'unsupported atomic hardware update of an entry'],
  [0x34, 'implementation-defined lockdown fault'],
  [0x35, 'unsupported exclusive or atomic access'],
]);
