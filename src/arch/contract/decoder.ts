// Instructions as a disassembler gives them. Names are Intel's, in lower case.
import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';

export type CodeBits = 16 | 32 | 64;

export interface MemoryUse {
  readonly kind: AccessKind;
  /** Undefined if it depends on a register that was not given. */
  readonly va: Va | undefined;
  readonly size: bigint;
}

export interface Operand {
  readonly kind: 'register' | 'memory' | 'immediate' | 'branch' | 'far-branch';
  readonly register?: string;
  /** A register's value, an immediate, a near branch's target or a memory operand's address, where known. */
  readonly value?: bigint | undefined;
}

export interface Instruction {
  readonly va: Va;
  readonly length: number;
  /** Without prefixes: `mov`, `invlpg`, `iretd`, `sysretq`. */
  readonly mnemonic: string;
  /** In AT&T syntax, as QEMU and GDB print it. */
  readonly text: string;
  /** The destination first. */
  readonly operands: readonly Operand[];
  /** What it reads and then what it writes, the stack included. `lea` and `invlpg` use none. */
  readonly uses: readonly MemoryUse[];
}

export interface Code {
  readonly bytes: Uint8Array;
  /** Of the first byte. */
  readonly va: Va;
  readonly bits: CodeBits;
}

/** Its methods throw `NotFetched` until it has been loaded. */
export interface Decoder {
  /** Undefined if the bytes are too few, or no instruction. `registers` go by the stub's names. */
  decode(code: Code, registers?: RegisterValues): Instruction | undefined;
  /** One instruction after another, skipping a byte where there is none. Only the wanted ones cost a description. */
  sweep(code: Code, wants?: (mnemonic: string) => boolean): Instruction[];
}
