import { hex, longSize } from '../../core/format.ts';
import { allows, READ, USER } from '../../core/rights.ts';
import { type Finding, findingFor, type Rule, type Sighting } from '../contract/rule.ts';
import { entryAt } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import { closedDomainText, domainControl } from './causes.ts';
import { accessTo } from './controls.ts';
import { DOMAIN_BITS } from './entries.ts';
import { GROUP } from './layouts.ts';
import type { Arm32Mmu } from './mmu.ts';
import { lackingAccessFlag } from './paging.ts';
import { CLIENT, MANAGER } from './registers.ts';

/** Short descriptors, with the level-1 table at 0x4000. */
const SHORT = ['machine arm32 ram=128M', 'set ttbr0 0x4000', 'set dacr 1', 'set sctlr.m 1'];
const LONG = ['machine arm32 ram=128M', 'set ttbcr.eae 1', 'set ttbr0 0x4000', 'set sctlr.m 1'];

function domainOf({ entry: { decoded }, parent }: Sighting): number | undefined {
  if (parent) return domainOf(parent);
  return 'grants' in decoded ? (decoded.attributes ?? 0) & DOMAIN_BITS : undefined;
}

/** The findings on the level-1 entries of each domain whose access `isWanted`. */
function domainRule(
  rule: Omit<Rule, 'find'>,
  isWanted: (access: number) => boolean,
  describe: (name: string, domain: number, mmu: Arm32Mmu) => Omit<Finding, 'blame'>,
): Rule<Arm32Mmu> {
  return {
    ...rule,
    find({ sightings, machine: { mmu, registers } }) {
      const { isLong, controls } = mmu.paging;
      if (isLong || registers.standing('dacr') !== 'given') return [];
      const top = sightings.filter(({ parent }) => !parent);
      return [...new Set(top.map(domainOf))].flatMap((domain) =>
        domain !== undefined && isWanted(accessTo(domain, controls))
          ? findingFor(
              top.filter((each) => domainOf(each) === domain),
              (name) => ({
                ...describe(name, domain, mmu),
                registers: [domainControl(domain)],
                isOfOneCpu: true,
              }),
            )
          : [],
      );
    },
  };
}

const closedDomain = domainRule(
  {
    name: 'closed-domain',
    summary: 'entries in a domain that DACR gives no access to',
    example: [...SHORT, 'entry 0x4000 0 0 SECTION AP=1 XN DOMAIN=3'],
  },
  (access) => access !== CLIENT && access !== MANAGER,
  (name, domain, { paging }) => ({
    severity: 'error',
    // A kernel may close a domain for a while, as Linux does its processes'.
    isGuess: paging.controls.dacr !== 0n,
    message: closedDomainText(name, domain, paging.controls),
    reason: 'closed-domain',
    remedy: `\`set ${domainControl(domain)} 1\`, or correct the domain in bits 8:5 of the entry`,
  }),
);

const managerDomain = domainRule(
  {
    name: 'manager-domain',
    summary: 'entries in a domain that DACR makes a manager, so that their rights count for nothing',
    example: [...SHORT, 'set dacr 3', 'entry 0x4000 0 0 SECTION AP=1 XN'],
  },
  (access) => access === MANAGER,
  (name, domain) => ({
    severity: 'note',
    message: `${name} is in domain ${domain}, a manager, where AP and XN are ignored: user mode may do anything, and hardware may prefetch from devices`,
    reason: 'write-protect-off',
    remedy: `give the entries an AP, and \`set ${domainControl(domain)} 1\``,
  }),
);

const noAccess: Rule<Arm32Mmu> = {
  name: 'no-access',
  summary: 'a section or page with AP 0 in a client domain, which not even the kernel may read',
  example: [...SHORT, 'entry 0x4000 0 0 SECTION'],
  find: ({ sightings, machine: { mmu } }) =>
    findingFor(
      sightings.filter((each) => {
        const { decoded } = each.entry;
        return (
          decoded.kind === 'leaf' &&
          !allows(decoded.grants, READ) &&
          accessTo(domainOf(each) ?? 0, mmu.paging.controls) === CLIENT
        );
      }),
      (name) => ({
        severity: 'error',
        isGuess: true,
        message: `${name} has AP 0, which allows no access`,
        reason: 'not-readable',
        remedy: 'give it AP 1 for the kernel or 3 for all: bits 11:10 of a section, and 5:4 of a page',
      }),
    ),
};

const unaccessed: Rule<Arm32Mmu> = {
  name: 'unaccessed-entry',
  summary: 'a leaf whose access flag is clear, under LPAE or SCTLR.AFE, which faults on first use',
  example: [...LONG, 'entry 0x4000 0 0 BLOCK XN'],
  find({ sightings }) {
    const lacking = sightings.filter(
      ({ entry }) => entry.decoded.kind === 'leaf' && lackingAccessFlag(entry),
    );
    const hasKernels = lacking.some(
      ({ entry: { decoded } }) => 'grants' in decoded && !allows(decoded.grants, USER),
    );
    return findingFor(lacking, (name, { entry }) => ({
      // A kernel ages user pages by clearing the flag.
      severity: hasKernels ? 'error' : 'warning',
      message: `${name} has its access flag clear, so its first use faults`,
      reason: 'not-accessed',
      remedy: `set bit ${lackingAccessFlag(entry)?.low} when you make the entry, unless your abort handler does`,
    }));
  },
};

const droppedAddressBits: Rule<Arm32Mmu> = {
  name: 'dropped-address-bits',
  summary: 'a block of LPAE whose frame is not aligned to its size',
  example: [...LONG, 'entry 0x4000 0 0x80000 BLOCK AF XN'],
  find: ({ sightings }) =>
    findingFor(
      sightings.filter(
        ({ entry: { decoded, level, value } }) =>
          decoded.kind === 'leaf' && level.codec.addressIn(value) % level.span !== 0n,
      ),
      (name, { entry: { level, value } }) => ({
        severity: 'error',
        message: `${name} holds ${hex(level.codec.addressIn(value))}, which is not aligned to ${longSize(level.span)}; the CPU drops the low bits`,
        remedy: 'align it, or use smaller pages',
        isInsight: true,
      }),
    ),
};

const isInGroup = ({ decoded }: EntryRead) => decoded.kind === 'leaf' && decoded.groupSize !== undefined;

/** Armv7-A ARM, B3.5.1: one TLB entry may serve all 16, made from any of them. */
const unevenGroup: Rule<Arm32Mmu> = {
  name: 'uneven-group',
  summary: 'a supersection or large page that is not repeated in all of its 16 entries',
  example: [...SHORT, 'entry 0x4000 0 0 SUPERSECTION AP=1 XN'],
  find({ sightings, machine: { memory } }) {
    const isUneven = ({ entry }: Sighting) => {
      const first = entry.pa - BigInt((entry.index % GROUP) * entry.size);
      // Software sets the access flag in one entry at a time.
      const ignored = entry.level.fields(entry.value).find(({ name }) => name === 'AF')?.mask ?? 0n;
      const values = Array.from({ length: GROUP }, (_, index) =>
        memory.read(first + BigInt(index * entry.size), entry.size),
      );
      return values.some((value = entry.value) => (value ^ entry.value) & ~ignored);
    };
    return findingFor(
      sightings.filter((each) => isInGroup(each.entry) && isUneven(each)),
      (_, { entry }) => {
        const [what, mark] = entry.level.below ? ['supersection', 'bit 18'] : ['large page', 'type 1'];
        return {
          severity: 'error',
          message: `${entryAt(entry)} has ${mark}, which makes it a ${what} of ${longSize(BigInt(GROUP) * entry.level.span)}, but the ${GROUP} entries of that are not all equal; hardware may use any of them for all`,
          remedy: `write the same value ${GROUP} times, or use ${entry.level.below ? 'sections, aligned to 1 MiB' : 'small pages, which have bit 1 set'}`,
          isInsight: true,
        };
      },
    );
  },
};

export const RULES = [closedDomain, managerDomain, noAccess, unaccessed, droppedAddressBits, unevenGroup];
