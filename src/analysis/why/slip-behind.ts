import type { Essential } from '../../arch/contract/essential.ts';
import type { Slip } from '../../arch/contract/slips.ts';
import type { Machine } from '../../arch/machine.ts';
import type { AccessResult } from '../../core/access.ts';
import { pathTo, recursiveEntryOf } from '../path.ts';
import { nestingOf } from '../stages/nesting.ts';
import { pagesWithoutMark } from './entry-slips.ts';
import { codeInWindow } from './misplaced-entries.ts';
import { findRegisterSlip } from './register-slips.ts';

/** For `check`: the slip behind a failing essential access, where no entry is malformed for a rule to see. */
export function slipBehind(
  machine: Machine,
  result: AccessResult,
  essentials: readonly Essential[],
): Slip | undefined {
  if (nestingOf(machine)) return undefined;
  const { va, request } = result;
  const recursive = request.kind === 'fetch' ? recursiveEntryOf(machine, va) : undefined;
  if (recursive) return { text: codeInWindow(recursive, 'it'), culprits: [recursive.pa], changes: [] };
  return (
    findRegisterSlip(machine, result, essentials) ??
    pathTo(machine, va)
      .map((entry) => pagesWithoutMark(machine, entry, va))
      .find(Boolean)
  );
}
