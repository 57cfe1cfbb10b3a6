import type { ElfCore, ElfNote } from '../contract/dump-reader.ts';

/** `status` is the size of a CPU's `NT_PRSTATUS`. QEMU names a machine `Unknown`, or `x86_64` whatever the mode. */
const MACHINES = [
  { machine: 62, wide: true, status: 336, uname: /^(?:x86_64|Unknown)$/ },
  { machine: 3, wide: false, status: 144, uname: /^(?:i[3-6]86|x86_64|Unknown)$/ },
  { machine: 183, wide: true, status: 392, uname: /^(?:aarch64|Unknown)$/ },
  { machine: 40, wide: false, status: 148, uname: /^(?:armv\w+|Unknown)$/ },
  { machine: 243, wide: true, status: 376, uname: /^(?:riscv64|Unknown)$/ },
  { machine: 243, wide: false, status: 204, uname: /^(?:riscv32|Unknown)$/ },
];
const EM_NONE = 0;

/** What an ELF header would say, for a file that has only the notes and the machine's name from `uname`. */
export function elfMachineOf(name: string, notes: readonly ElfNote[]): Pick<ElfCore, 'machine' | 'wide'> {
  const size = notes.find((note) => note.name === 'CORE' && note.type === 1)?.data.byteLength;
  const isNamed = name !== '' && name !== 'Unknown';
  const named = MACHINES.filter(({ uname }) => name === '' || uname.test(name));
  const found = named.find(({ status }) => status === size) ?? (isNamed ? named[0] : undefined);
  return { machine: found?.machine ?? EM_NONE, wide: found?.wide ?? false };
}
