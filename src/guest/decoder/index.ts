import type * as Iced from 'iced-x86';
import type { Code, Decoder, Instruction } from '../../arch/contract/decoder.ts';
import { NotFetched } from '../../core/memory-source.ts';
import { describe, type Library } from './describe.ts';

let loaded: Library | undefined;

/** It takes longer to load than mmudbg does, so it is fetched as a guest's memory is: at its first use. */
function library(): Library {
  if (loaded) return loaded;
  throw new NotFetched(async () => {
    loaded = (await import('iced-x86')).default;
  });
}

/** Its objects live in WebAssembly memory, which no collector frees. */
function reading<Result>(
  { bytes, va, bits }: Code,
  read: (iced: Library, decoder: Iced.Decoder, instruction: Iced.Instruction) => Result,
): Result {
  const iced = library();
  const [decoder, instruction] = [
    new iced.Decoder(bits, bytes, iced.DecoderOptions.None),
    new iced.Instruction(),
  ];
  try {
    decoder.ip = va;
    return read(iced, decoder, instruction);
  } finally {
    instruction.free();
    decoder.free();
  }
}

export const DECODER: Decoder = {
  decode: (code, registers = {}) =>
    reading(code, (iced, decoder, instruction) => {
      decoder.decodeOut(instruction);
      return instruction.isInvalid ? undefined : describe(iced, instruction, code.bits, registers);
    }),

  sweep: (code, wants = () => true) =>
    reading(code, (iced, decoder, instruction) => {
      const found: Instruction[] = [];
      while (decoder.canDecode) {
        const { position } = decoder;
        decoder.decodeOut(instruction);
        if (instruction.isInvalid) {
          decoder.position = position + 1;
          decoder.ip = BigInt.asUintN(64, code.va + BigInt(position + 1));
        } else if (wants(iced.Mnemonic[instruction.mnemonic].toLowerCase()))
          found.push(describe(iced, instruction, code.bits, {}));
      }
      return found;
    }),
};
