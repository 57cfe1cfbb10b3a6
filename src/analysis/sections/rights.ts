import type { Finding, Severity } from '../../arch/contract/rule.ts';
import { type AccessKind, causesOf } from '../../core/access.ts';
import { alignDown, overlaps, type Range, rangeOf } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { allows, KERNEL_EXECUTE, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import type { Section } from '../../sources/symbols/elf-file.ts';
import type { Piece } from './pieces.ts';
import { isCode, isWritable } from './placement.ts';
import { lastEntries, partOf, type SectionRule, type Subject } from './subject.ts';

/** The other sections that its entry maps too. */
function sharersOf({ sections, section }: Subject, { start, path }: Piece): Section[] {
  const span = path.at(-1)?.level.span ?? 1n;
  const page = rangeOf(alignDown(start, span), span);
  return sections.filter((other) => other !== section && overlaps(page, rangeOf(other.va, other.size)));
}

function holdsFunction({ file }: Subject, piece: Range): boolean {
  return file.symbols.some(({ kind, va, size }) => kind === 'function' && overlaps(piece, rangeOf(va, size)));
}

/** The walk has the last word, since a register may waive a right, as CR0.WP does. */
function withheld(
  subject: Subject,
  kind: AccessKind,
  right: Rights,
  verb: string,
  isSure: (piece: Piece) => boolean,
): Finding[] {
  const { machine } = subject;
  const { kernelMode, privileges } = machine.architecture;
  const lacking = subject.pieces.filter(({ pa, rights }) => pa !== undefined && !allows(rights, right));
  const [first] = lacking;
  const as = kernelMode?.(machine) ?? privileges?.kernel;
  const [cause] = first ? causesOf(machine.rehearseAfresh(kind, first.start, as).ending) : [];
  if (!first || !cause) return [];
  const isShared = sharersOf(subject, first).length > 0;
  return [
    {
      severity: subject.isRunning && isSure(first) ? 'error' : 'warning',
      message: `${partOf(subject, lacking)} cannot be ${verb}: ${cause.text}`,
      blame: cause.culprits,
      reason: cause.reason,
      remedy: isShared
        ? 'it shares that page with another section; align it to a page in the linker script'
        : `\`why ${hex(first.start)} ${kind} kernel\` says more`,
    },
  ];
}

function granted(
  subject: Subject,
  pieces: readonly Piece[],
  severity: Severity,
  what: string,
  remedy: string,
): Finding[] {
  if (pieces.length === 0) return [];
  return [{ severity, message: `${partOf(subject, pieces)} ${what}`, blame: lastEntries(pieces), remedy }];
}

export const sectionRights: SectionRule = {
  name: 'section-rights',
  summary: "a section of the kernel's ELF is mapped with other rights than its flags ask for",
  find(subject) {
    const { section, pieces } = subject;
    const having = (right: Rights) =>
      pieces.filter(({ pa, rights }) => pa !== undefined && allows(rights, right));
    const needlesslyWritable = isWritable(section)
      ? []
      : having(WRITE).filter((piece) => !sharersOf(subject, piece).some(isWritable));
    // Kernels do protect some of their data, but not by having it begin in a page of constants.
    const startsAmongConstants = (piece: Piece) =>
      piece.end - piece.start < subject.machine.mmu.pageSize &&
      sharersOf(subject, piece).some((other) => !isWritable(other));
    return [
      ...(isCode(section)
        ? withheld(subject, 'fetch', KERNEL_EXECUTE, 'executed', (piece) => holdsFunction(subject, piece))
        : withheld(subject, 'read', READ, 'read', () => true)),
      ...(isWritable(section) ? withheld(subject, 'write', WRITE, 'written', startsAmongConstants) : []),
      ...granted(
        subject,
        having(USER),
        'warning',
        'is open to user mode',
        "none, if that is meant; otherwise map it as the kernel's alone",
      ),
      ...granted(
        subject,
        needlesslyWritable,
        'note',
        'is writable, though the file has it read-only',
        'map it read-only, so that a stray write faults',
      ),
    ];
  },
};
