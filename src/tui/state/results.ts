import { causesFor } from '../../analysis/why/explain.ts';
import type { Machine } from '../../arch/machine.ts';
import type { AccessKind } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { causesText } from '../../core/fault.ts';
import { counted, hex } from '../../core/format.ts';
import { unlessMissing } from '../../core/memory-source.ts';
import type { Focus } from '../../core/step-event.ts';
import { BREAK_EVENT_NAMES, type Breakpoint } from '../../debugger/breakpoints.ts';
import type { Notice, OutputRecord, Report } from '../../task/output.ts';
import { hasPicture, type Picture } from '../../text/overview/picture.ts';
import { breakpointText } from '../../text/steps.ts';
import { OverviewPage } from './overview-page.ts';
import { Page } from './page.ts';
import type { View } from './view.ts';

const MAX_LINES = 100_000;
const MESSAGE_LINES = 2;
const SHORT_OUTPUT = 16;

/** Gathers what a command reports, and then puts each part where it belongs on the screen. */
export class Results {
  private readonly lines: string[] = [];
  private readonly notices: Notice[] = [];
  /** How many lines came before each notice. */
  private readonly places = new Map<Notice, number>();
  private readonly first = new Map<string, OutputRecord>();
  private picture: Picture | undefined;
  private stop: { readonly record: OutputRecord; readonly breakpoint: Breakpoint | undefined } | undefined;

  constructor(private readonly view: View) {}

  get isFull(): boolean {
    return this.lines.length >= MAX_LINES;
  }

  report(report: Report): void {
    const { record } = report;
    if (hasPicture(report)) this.picture = report.picture;
    if (record && !this.first.has(record.type)) this.first.set(record.type, record);
    if (record?.type === 'stop') this.noteStop(record);
    // The log shows steps and accesses.
    else if (record?.type !== 'step' && record?.type !== 'access' && !this.isFull)
      this.lines.push(...report.text());
  }

  notice(notice: Notice): void {
    if (this.notices.length >= MAX_LINES) return;
    this.notices.push(notice);
    this.places.set(notice, this.lines.length);
  }

  /** Notices lead, so that they are seen. Those that follow a short output are in view where they are. */
  private linesWithNotices(): string[] {
    const { lines, notices, places } = this;
    const follows = (notice: Notice) => lines.length <= SHORT_OUTPUT && places.get(notice) === lines.length;
    const texts = (some: readonly Notice[]) => some.map(({ text }) => text);
    return [...texts(notices.filter((each) => !follows(each))), ...lines, ...texts(notices.filter(follows))];
  }

  /** The breakpoint is looked up at once, since a later line of the same paste may delete it. */
  private noteStop(record: OutputRecord): void {
    const breakpoint = this.view.session.breakpoints.all.find(({ number }) => number === record.breakpoint);
    this.stop = { record, breakpoint };
  }

  show(title: string): void {
    const { view, lines, notices, stop } = this;
    if (this.isFull)
      notices.push({
        kind: 'notice',
        text: `stopped at ${counted(MAX_LINES, 'line')}; --batch prints them all`,
      });
    const explanation = this.first.get('explanation');
    // Among the output of other commands a picture stays text, so that none of that is lost.
    const picture = this.picture?.text.length === lines.length ? this.picture : undefined;
    const noticesFit = picture !== undefined || notices.length <= MESSAGE_LINES;
    if (picture) view.openPage(new OverviewPage(title, picture));
    else if (
      lines.length > MESSAGE_LINES ||
      explanation ||
      (this.first.has('writer') && !stop) ||
      this.first.has('no-writer') ||
      !noticesFit
    ) {
      const all = noticesFit ? lines : this.linesWithNotices();
      view.openPage(new Page(title, all, explanation && fixOf(explanation)));
    } else for (const line of lines) view.say(line);
    for (const { text, failure } of noticesFit ? notices : []) view.say(text, failure);
    if (stop?.breakpoint) view.noteStop(`stopped: ${shortName(stop.breakpoint)}`);
    else if (stop) showStop(view, stop.record);

    const { machine } = view.session;
    const culprit = explanation && culpritOf(machine, explanation);
    const found = this.first.get('match') ?? this.first.get('memory');
    const [place, length = 1] = [found?.pa, found?.length];
    if (culprit) view.memory.jump(culprit, true);
    else if (typeof place === 'bigint')
      view.memory.jump({ pa: place, size: Math.min(Number(length), 64) }, false);
  }
}

/** The commands that `why` suggests, and then the failed access again, ready to be stepped. */
function fixOf({ fix = [], outcome, va, kind }: OutputRecord): string[] {
  const commands = fix as string[];
  return commands.length > 0 && outcome !== 'ok'
    ? [...commands, `walk ${hex(va as Va)} ${kind}  # mended: s or n tries it again`]
    : commands;
}

/** The header has room for a range only where it is all that there is to say. */
function shortName(breakpoint: Breakpoint): string {
  return breakpoint.kind === 'watch' ? breakpointText(breakpoint) : BREAK_EVENT_NAMES[breakpoint.kind];
}

function showStop(view: View, { reason, text }: OutputRecord): void {
  const ranOut = reason === 'start' || reason === 'end';
  view.noteStop(ranOut ? undefined : String(reason));
  view.say(String(text));
  const { incident, machine } = view.session;
  if (!incident?.access || ranOut) return;
  const { kind, va } = incident.access;
  const causes = unlessMissing(() => causesFor(machine, machine.rehearse(machine.plainRequest(kind, va))));
  if (causes?.length) view.say(causesText(causes), true);
}

/** The first entry that an explanation blames, with the table that a walk finds it in. */
function culpritOf(machine: Machine, { blame, va, kind }: OutputRecord): Focus | undefined {
  const pa = (blame as (Pa | string)[]).find((culprit) => typeof culprit === 'bigint');
  if (pa === undefined) return undefined;
  const met = unlessMissing(() =>
    machine.journal.tryOut(() => {
      machine.mmu.tlb.drop();
      return [...machine.access(machine.plainRequest(kind as AccessKind, va as Va))].find(
        ({ focus }) => focus?.pa === pa,
      )?.focus;
    }),
  );
  return met ?? { pa, size: machine.mmu.display.encoding.format.entrySize };
}
