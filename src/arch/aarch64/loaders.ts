/** `msr NAME_el1, x0`. EL2's has op1 4, and under VHE a kernel at EL2 uses either. */
const OF_EL1: Readonly<Record<string, number>> = {
  sctlr: 0xd518_1000,
  ttbr0: 0xd518_2000,
  ttbr1: 0xd518_2020,
  tcr: 0xd518_2040,
  mair: 0xd518_a200,
  vbar: 0xd518_c000,
  hcr: 0xd518_1100,
};
const TO_EL2 = 4 << 16;

export function loaderOf(register: string): ((instruction: number) => boolean) | undefined {
  const encoding = OF_EL1[register.replace(/_el[12]$/, '')];
  return encoding === undefined
    ? undefined
    : (instruction) => (instruction & ~0x1f & ~TO_EL2) >>> 0 === encoding;
}
