import type { Rule } from '../../arch/contract/rule.ts';
import type { Machine } from '../../arch/machine.ts';
import { staleParent, unfencedMapping } from './cached-walk.ts';
import { codeInDeviceMemory } from './code-in-device-memory.ts';
import { conflictingTypes } from './conflicting-types.ts';
import { essentialUnreachable } from './essential-unreachable.ts';
import { FLAWED_ENTRY_RULES } from './flawed-entries.ts';
import { GUEST_TABLE_RULES } from './guest-tables.ts';
import { dirtyBitCached, staleElsewhere } from './latent-stale.ts';
import { leftoverData } from './leftover-data.ts';
import { MISPLACED_ADDRESS_RULES } from './misplaced-addresses.ts';
import { parentWithholds } from './parent-withholds.ts';
import { SECOND_STAGE_RULES } from './second-stage.ts';
import { staleTlb } from './stale-tlb.ts';
import { tableOutsideMemory } from './table-outside-memory.ts';
import { unalignedRoot } from './unaligned-root.ts';
import { userReachesTables, userSelfMap } from './user-reaches-tables.ts';
import { writableAndExecutable } from './writable-and-executable.ts';

/** `essentialUnreachable` sees symptoms, so it comes after the rules that see their causes. */
export const COMMON_RULES: readonly Rule[] = [
  unalignedRoot,
  leftoverData,
  ...MISPLACED_ADDRESS_RULES,
  tableOutsideMemory,
  ...FLAWED_ENTRY_RULES,
  parentWithholds,
  essentialUnreachable,
  userSelfMap,
  userReachesTables,
  writableAndExecutable,
  conflictingTypes,
  codeInDeviceMemory,
  staleTlb,
  staleElsewhere,
  dirtyBitCached,
  staleParent,
  unfencedMapping,
  ...SECOND_STAGE_RULES,
  ...GUEST_TABLE_RULES,
];

export function rulesOf({ architecture }: Machine): Rule[] {
  return [...(architecture.rules ?? []), ...COMMON_RULES];
}
