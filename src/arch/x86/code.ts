// The instruction that a CPU was running.
import type { Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { CodeBits, Decoder, Instruction } from '../contract/decoder.ts';
import type { MachineView } from '../contract/machine-view.ts';

export const LONGEST_INSTRUCTION = 15;
const LOADS_A_SEGMENT = ['retf', 'iret', 'iretd', 'iretq', 'ltr', 'lldt', 'lds', 'les', 'lfs', 'lgs', 'lss'];
const DATA_SEGMENTS = ['ds', 'es', 'fs', 'gs', 'ss'];

/** What it takes to decode a CPU's instructions. */
export interface CodeReader {
  readonly decoder: Decoder;
  readonly general: RegisterValues;
  readonly bits: CodeBits;
}

/** Undefined if it is invalid, or runs into memory that cannot be read. */
export function instructionAt(
  machine: MachineView,
  va: Va,
  { decoder, general, bits }: CodeReader,
): Instruction | undefined {
  const bytes: number[] = [];
  while (bytes.length < LONGEST_INSTRUCTION) {
    const byte = machine.peekVirtual(va + BigInt(bytes.length), 1);
    if (byte === undefined) break;
    bytes.push(Number(byte));
  }
  return bytes.length > 0 ? decoder.decode({ bytes: Uint8Array.from(bytes), va, bits }, general) : undefined;
}

export function readsDescriptor({ mnemonic, operands: [first], text }: Instruction): boolean {
  const isFar = text.startsWith(`l${mnemonic}`);
  const setsSegment = mnemonic !== 'push' && DATA_SEGMENTS.includes(first?.register ?? '');
  return isFar || setsSegment || LOADS_A_SEGMENT.includes(mnemonic);
}
