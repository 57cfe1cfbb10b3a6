// The mistakes that show only where a guest's tables meet the second stage. They look at the guest's view.

import { SV39X4 } from '../../arch/common/rule-examples.ts';
import type { Finding, Rule, Survey, SurveyedTable } from '../../arch/contract/rule.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import type { Level } from '../../arch/radix/level.ts';
import { hex } from '../../core/format.ts';
import { misplacedIn, misplacedRoot } from '../misplaced-address.ts';
import { hostAddressText, meantForHostAddress, sentOutsideMemory } from '../stages/mix-ups.ts';
import { TableAccess, type TableRefusal } from '../stages/table-access.ts';
import { StageView } from '../stages/views.ts';

/** The guest has 1 GiB from 0 on, which lies at 0x40000000. */
const GUEST = [...SV39X4, 'entry 0x40001000 0 0 V R W X A D'];

const guestIn = ({ machine, walkOf }: Survey) =>
  machine instanceof StageView && machine.stage === 1 && walkOf === undefined ? machine : undefined;
const levelOf = ({ parent, tree }: SurveyedTable) => (parent?.entry.level.below ?? tree.levels[0]) as Level;
const holderOf = ({ parent, tree }: SurveyedTable) =>
  parent ? entryAt(parent.entry) : tree.register.toUpperCase();

const meantFor = (view: StageView, table: SurveyedTable) =>
  table.state === 'missing' ? meantForHostAddress(view, table.pa, levelOf(table)) : undefined;

/** The second stage has an entry or a register to answer for, and nothing shows that the guest's address is wrong. */
function refusalOf(survey: Survey, access: TableAccess, table: SurveyedTable): TableRefusal | undefined {
  const { pa, parent, tree, state } = table;
  const [view, level] = [guestIn(survey), levelOf(table)];
  // One of two roots may be left at zero by a kernel that never uses its half.
  const isUnused = !parent && pa === 0n && survey.trees.length > 1;
  if (!view || isUnused || (state !== 'missing' && access.isOpen(pa, level))) return undefined;
  const unread = access.refusalToRead(pa, level);
  if (state === 'missing') {
    const isMisplaced = parent ? misplacedIn(view, parent.entry) : misplacedRoot(view, tree);
    const isOfGuest = isMisplaced || meantFor(view, table) !== undefined;
    const cause = unread?.cause ?? sentOutsideMemory(view, pa);
    return !isOfGuest && cause?.culprits.length ? { cause, step: 'read' } : undefined;
  }
  const refusals = unread ? [unread] : table.entries.flatMap((entry) => access.refusalOf(entry) ?? []);
  return refusals.find(({ step }) => step !== 'dirty') ?? refusals[0];
}

/** The tables that these rules leave to `table-outside-memory`. */
export function unexplainedTables(survey: Survey): readonly SurveyedTable[] {
  const view = guestIn(survey);
  if (!view) return survey.tables;
  const access = new TableAccess(view.nested);
  return survey.tables.filter(
    (table) =>
      table.state !== 'missing' || (meantFor(view, table) === undefined && !refusalOf(survey, access, table)),
  );
}

const CONSEQUENCES = {
  read: 'so every access through it faults',
  accessed: 'so an access faults when the walk marks an entry there accessed',
  dirty: 'so a write faults when the walk marks an entry there dirty',
};

/** Its `blame` is the second stage's, in the host's addresses. */
export const guestTableRefused: Rule = {
  name: 'guest-table-refused',
  summary:
    "a table of the guest's that the second stage does not map, or keeps the walk from reading or marking",
  example: [...GUEST, 'entry stage=2 0x4000 0 0x40000000 V X U A D', 'set vsatp 0x8000000000000001'],
  find(survey) {
    const view = guestIn(survey);
    if (!view) return [];
    const access = new TableAccess(view.nested);
    const byCause = new Map<string, Finding>();
    for (const table of survey.tables) {
      const refusal = refusalOf(survey, access, table);
      if (!refusal) continue;
      const { cause, step } = refusal;
      const key = `${cause.text} ${step === 'dirty'}`;
      const isUnmapped = table.state === 'missing';
      const verb = isUnmapped ? 'gives no memory to' : step === 'read' ? 'refuses' : 'refuses writes to';
      if (byCause.has(key)) continue;
      byCause.set(key, {
        severity: step === 'dirty' ? 'warning' : 'error',
        message: `${view.second.title} ${verb} the guest's ${table.title} at guest-physical ${hex(table.pa)}, ${CONSEQUENCES[step]}: ${cause.text}`,
        blame: cause.culprits,
        reason: cause.reason,
        remedy: isUnmapped
          ? `map that page to RAM, unless that is done on demand or the guest's ${view.inGuestTerms(holderOf(table))} is wrong`
          : "let the walk read and write the guest's tables, unless the hypervisor handles that fault",
      });
    }
    return byCause.values();
  },
};

const hostAddressInGuest: Rule = {
  name: 'host-address-in-guest',
  summary: "a guest's root or entry that names a table by its host-physical address",
  example: [...GUEST, 'entry stage=2 0x4000 0 0x40000000 V R W X U A D', 'set vsatp 0x8000000000040001'],
  *find(survey) {
    const view = guestIn(survey);
    if (!view) return;
    for (const table of survey.tables) {
      const meant = meantFor(view, table);
      if (meant === undefined) continue;
      yield {
        severity: 'error',
        message: hostAddressText(holderOf(table), table.pa, meant),
        blame: [table.parent?.entry.pa ?? table.tree.register],
        reason: 'outside-memory',
        remedy: "write guest-physical addresses in the guest's root and tables",
      };
    }
  },
};

export const GUEST_TABLE_RULES = [hostAddressInGuest, guestTableRefused];
