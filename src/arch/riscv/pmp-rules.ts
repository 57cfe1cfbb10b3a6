import { type AccessKind, causesOf } from '../../core/access.ts';
import { overlaps, type Range, rangeOf } from '../../core/address.ts';
import { type Cause, hasReason } from '../../core/fault.ts';
import { counted, hex } from '../../core/format.ts';
import { allows, READ } from '../../core/rights.ts';
import { SV39 } from '../common/rule-examples.ts';
import { type Finding, findingFor, type Rule, type Sighting, type Survey } from '../contract/rule.ts';
import type { RiscvMmu } from './mmu.ts';
import type { Pmp } from './pmp.ts';
import { pmpRefusal } from './pmp-causes.ts';
import { PRIVILEGE } from './registers.ts';

type Hart = Survey<RiscvMmu>;

const REMEDY = 'have M-mode cover it with an entry; `pmp` shows the ranges in force';

function findingOf({ text, culprits, reason }: Cause, severity: Finding['severity'], more = ''): Finding {
  return { severity, message: text + more, blame: culprits, reason, remedy: REMEDY };
}

/** Why S-mode cannot use some part of `range`. */
function refusalIn(
  { machine }: Hart,
  pmp: Pmp,
  closed: readonly Range[],
  range: Range,
  what: (pa: bigint) => string,
) {
  const region = closed.find((each) => overlaps(each, range));
  if (!region) return undefined;
  const start = region.start > range.start ? region.start : range.start;
  const attempt = { bytes: rangeOf(start, 1), kind: 'read', what: what(start) } as const;
  return pmpRefusal(pmp, attempt, machine.memory.backing.ranges);
}

function closedTo(pmp: Pmp, ...kinds: AccessKind[]): Range[] {
  return pmp
    .regions()
    .filter((region) => !kinds.some((kind) => pmp.permits(rangeOf(region.start, 1), kind, PRIVILEGE.s)));
}

function blockedTables(survey: Hart, pmp: Pmp): Finding[] {
  const closed = closedTo(pmp, 'read');
  const [first, ...others] = survey.tables.flatMap(({ pa, size, title, state }) =>
    state === 'sound'
      ? (refusalIn(
          survey,
          pmp,
          closed,
          rangeOf(pa, size),
          () => `the walk's reads of the ${title} at ${hex(pa)}`,
        ) ?? [])
      : [],
  );
  const more = others.length > 0 ? ` (and likewise ${counted(others.length, 'more table')})` : '';
  return first ? [findingOf(first, 'error', more)] : [];
}

/** A kernel may map all of RAM, with the firmware's part in it, and never touch that. */
function blockedFrames(survey: Hart, pmp: Pmp): Finding[] {
  const closed = closedTo(pmp, 'read', 'fetch');
  const refusalOf = ({ entry: { decoded, level } }: Sighting) =>
    decoded.kind === 'leaf' && allows(decoded.grants, READ)
      ? refusalIn(survey, pmp, closed, rangeOf(decoded.pa, level.span), (pa) => `any use of ${hex(pa)}`)
      : undefined;
  const blocked = survey.sightings.filter(
    (sighting) => refusalOf(sighting)?.reason === 'physical-protection',
  );
  const findings = findingFor(blocked, (name, first) => {
    const refusal = refusalOf(first);
    return {
      severity: 'warning',
      message: `${name} maps memory that is closed. ${refusal?.text}`,
      reason: 'physical-protection',
      registers: refusal?.culprits.map(String),
      remedy: REMEDY,
    };
  });
  // The entries are as they were meant.
  return findings.map((finding) => ({
    ...finding,
    blame: finding.blame.filter((culprit) => typeof culprit === 'string'),
    unlisted: 0,
  }));
}

/** With tables in force, `essential-unreachable` sees these. */
function blockedEssentials({ machine }: Hart): Finding[] {
  if (!machine.mmu.paging.off) return [];
  return machine.essentials().flatMap(({ what, kind, va, as, optional }) => {
    const causes = causesOf(machine.rehearseAfresh(kind, va, as).ending);
    const isBlocked = hasReason(causes, 'physical-protection', 'private-memory');
    return isBlocked && causes[0]
      ? findingOf(causes[0], optional ? 'warning' : 'error', `. That is ${what}`)
      : [];
  });
}

/** M-mode may simply not have got to it yet. */
function allClosed({ machine }: Hart, pmp: Pmp): Finding[] {
  const isInFirmware = machine.registers.get('priv') === PRIVILEGE.m;
  if (isInFirmware && machine.mmu.paging.off) return [];
  const attempt = {
    bytes: rangeOf(machine.fittedRam.start, 1),
    kind: 'fetch',
    what: 'every access below M-mode',
  } as const;
  return [
    findingOf(pmpRefusal(pmp, attempt, machine.memory.backing.ranges), isInFirmware ? 'warning' : 'error'),
  ];
}

export const pmpForbids: Rule<RiscvMmu> = {
  name: 'pmp-forbids',
  summary: 'PMP keeps S-mode from everything, from a table, from a mapped frame, or from its code or stack',
  example: [...SV39, 'set pmpaddr0 0x400', 'set pmpcfg0 0xf'],
  find(survey) {
    const { pmp } = survey.machine.mmu.paging;
    if (!pmp) return [];
    const isOpen = pmp.regions().some(({ entry }) => entry?.rights);
    return isOpen
      ? [...blockedTables(survey, pmp), ...blockedFrames(survey, pmp), ...blockedEssentials(survey)]
      : allClosed(survey, pmp);
  },
};

export const pmpReserved: Rule<RiscvMmu> = {
  name: 'pmp-reserved',
  summary: 'a PMP entry with W and without R, which is reserved',
  example: [...SV39, 'set pmpaddr0 0x4000', 'set pmpaddr1 0x3fffffffffffff', 'set pmpcfg0 0x1f12'],
  find: ({ machine }) =>
    (machine.mmu.paging.pmp?.entries ?? [])
      .filter(({ isReserved }) => isReserved)
      .map(({ index, configRegister }) => ({
        severity: 'error',
        message: `${configRegister} gives PMP entry ${index} W without R, which is reserved: a hart may store other rights in its place`,
        blame: [configRegister],
        remedy: 'set R too, or clear W',
      })),
};
