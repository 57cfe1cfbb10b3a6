// RISC-V privileged specification, "CSR Listing".
const NUMBERS: Readonly<Record<string, readonly number[]>> = {
  satp: [0x180],
  mstatus: [0x300, 0x100],
  stvec: [0x105],
  mtvec: [0x305],
  medeleg: [0x302],
  menvcfg: [0x30a],
};
const FAMILIES: Readonly<Record<string, number>> = { pmpcfg: 0x3a0, pmpaddr: 0x3b0 };
const SYSTEM = 0x73;

export function loaderOf(register: string): ((instruction: number) => boolean) | undefined {
  const [, family = '', index] = /^(\D+)(\d+)$/.exec(register) ?? [];
  const first = FAMILIES[family];
  const numbers = first === undefined ? NUMBERS[register] : [first + Number(index)];
  return (
    numbers &&
    ((instruction) => {
      const [operation, source] = [(instruction >> 12) & 3, (instruction >> 15) & 31];
      // Setting or clearing no bits is a read.
      const writes = operation === 1 || (operation > 1 && source !== 0);
      return (instruction & 0x7f) === SYSTEM && writes && numbers.includes(instruction >>> 20);
    })
  );
}
