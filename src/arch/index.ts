import { aarch64 } from './aarch64/index.ts';
import { arm32 } from './arm32/index.ts';
import type { Architecture } from './contract/architecture.ts';
import { mips32 } from './mips32/index.ts';
import { ppc32 } from './ppc32/index.ts';
import { riscv32, riscv64 } from './riscv/index.ts';
import { soft } from './soft/index.ts';
import { toy } from './toy/index.ts';
import { x86 } from './x86/index.ts';

export const DEFAULT_ARCHITECTURE: Architecture = x86;

export const ARCHITECTURES: readonly Architecture[] = [
  x86,
  soft,
  mips32,
  ppc32,
  riscv32,
  riscv64,
  arm32,
  aarch64,
  toy,
];
