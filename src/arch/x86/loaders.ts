const CONTROL: Readonly<Record<string, number>> = { cr0: 0, cr3: 3, cr4: 4 };
const DESCRIPTOR_TABLES: Readonly<Record<string, number>> = { gdtr: 2, idtr: 3 };
const [MOV_TO_CR, GROUP_7, WRMSR] = [0x220f, 0x010f, 0x300f];

export function loaderOf(register: string): ((instruction: number) => boolean) | undefined {
  const extension = CONTROL[register] ?? DESCRIPTOR_TABLES[register];
  const opcode = register in CONTROL ? MOV_TO_CR : register in DESCRIPTOR_TABLES ? GROUP_7 : WRMSR;
  if (extension === undefined && register !== 'efer') return undefined;
  const matches = (bytes: number) =>
    (bytes & 0xffff) === opcode && (extension === undefined || ((bytes >> 19) & 7) === extension);
  // A REX prefix makes it start a byte earlier.
  return (bytes) => matches(bytes) || ((bytes & 0xf0) === 0x40 && matches(bytes >>> 8));
}
