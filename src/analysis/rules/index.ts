import type { Rule } from '../../arch/rule.ts';
import { essentialUnreachable } from './essential-unreachable.ts';
import { FLAWED_ENTRY_RULES } from './flawed-entries.ts';
import { leftoverData } from './leftover-data.ts';
import { parentWithholds } from './parent-withholds.ts';
import { staleTlb } from './stale-tlb.ts';
import { tableOutsideMemory } from './table-outside-memory.ts';
import { unalignedRoot } from './unaligned-root.ts';
import { userReachesTables, userSelfMap } from './user-reaches-tables.ts';
import { virtualAddress } from './virtual-address.ts';
import { writableAndExecutable } from './writable-and-executable.ts';

/** `essentialUnreachable` sees symptoms, so it comes after the rules that see their causes. */
export const COMMON_RULES: readonly Rule[] = [
  unalignedRoot,
  leftoverData,
  virtualAddress,
  tableOutsideMemory,
  ...FLAWED_ENTRY_RULES,
  parentWithholds,
  essentialUnreachable,
  userSelfMap,
  userReachesTables,
  writableAndExecutable,
  staleTlb,
];
