import { listedAt, refusalBy } from '../../analysis/why/pasted.ts';
import type { Pasted } from '../../analysis/why/question.ts';
import type { Incident } from '../../arch/contract/incident.ts';
import type { MachineView } from '../../arch/contract/machine-view.ts';
import type { ListedRange, PastedWalk, PasteKit, ReportedTrap, Tool } from '../../arch/contract/paste.ts';
import type { Machine } from '../../arch/machine.ts';
import type { AccessKind } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { hex } from '../../core/format.ts';
import type { WordSize } from '../../core/word.ts';
import { TOOLS } from './tools.ts';

const AT_THE_FAULT =
  'a monitor shows the guest as it is now, and not as it was at the fault; `mmudbg run --` before the QEMU command stops at the fault itself';

interface Told {
  readonly kit?: PasteKit | undefined;
  readonly tool?: Tool | undefined;
  readonly trap?: ReportedTrap | undefined;
  /** The registers that came with the trap. A dump from a later moment does not replace them. */
  readonly atTrap?: readonly string[] | undefined;
  readonly walks?: readonly PastedWalk[];
  readonly ranges?: readonly ListedRange[];
}

/** What the pastes so far have told, beyond registers and memory. */
export class Pastes implements Pasted {
  constructor(readonly told: Told = {}) {}

  get ranges(): readonly ListedRange[] {
    return this.told.ranges ?? [];
  }

  registerCommand(machine: MachineView): string {
    const { kit, tool = 'qemu' } = this.told;
    if (kit?.ownSources) return kit.ownSources.registers;
    const commands = kit?.registerCommands(machine) ?? { [tool]: 'info registers', gdb: 'info registers' };
    return commands[tool] ? `\`${commands[tool]}\` in ${TOOLS[tool].place}` : `\`${commands.gdb}\` in gdb`;
  }

  get advice(): string[] {
    const { trap, tool = 'qemu' } = this.told;
    return trap && tool === 'qemu' ? [AT_THE_FAULT] : [];
  }

  wordCommand(pa: Pa, size: WordSize): string {
    const { place, word } = TOOLS[this.told.tool ?? 'qemu'];
    return this.told.kit?.ownSources?.word(pa) ?? `\`${word(pa, size)}\` in ${place}`;
  }

  with(news: Told): Pastes {
    return new Pastes({ ...this.told, ...news });
  }

  /** The trouble that they show. Where they name none, it is the address that the last walk was of. */
  incidentOn(machine: Machine): Incident | undefined {
    const { kit, trap, walks = [] } = this.told;
    const asked = trap ? undefined : walks.at(-1)?.va;
    const found = asked === undefined ? kit?.incidentOf(machine, trap) : askedAbout(asked);
    const incident = found && { ...found, story: [...found.story, ...(trap?.story ?? [])] };
    if (!incident?.access || !incident.isKindGuessed) return incident;
    const { va } = incident.access;
    const refused = incident.access.kind === 'fetch' ? 'fetch' : this.refusedKind(machine, va);
    // One who only looks an address up has no quarrel with its being read-only.
    if (asked !== undefined && refused === 'write')
      return {
        ...incident,
        story: [
          ...incident.story,
          `this is about a read; a write would fault, as \`why ${hex(va)} write\` explains`,
        ],
      };
    const kind = refused ?? 'read';
    const choice = `the paste does not say what kind of access it was; this is about a ${kind}${refused ? ', which would fault' : ''}`;
    return { ...incident, access: { kind, va }, story: [...incident.story, choice] };
  }

  private refusedKind(machine: Machine, va: Va): AccessKind | undefined {
    const range = listedAt(this.ranges, va);
    return (['read', 'write'] as const).find((kind) => {
      const outcome = fits(va, machine.mmu.vaBits) && machine.rehearseAfresh(kind, va).ending.outcome;
      return outcome === 'fault' || (range !== undefined && (refusalBy(machine, range, kind) ?? '?') !== '?');
    });
  }
}

function askedAbout(va: Va): Incident {
  const story = [`the paste looks up ${hex(va)}, and reports no fault`];
  return {
    headline: `the walk of ${hex(va)}`,
    story,
    access: { kind: 'read', va },
    isKindGuessed: true,
    isSuspicion: true,
  };
}
