import type { Machine } from '../arch/machine.ts';
import type { AccessResult } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { Cell } from '../core/cells.ts';
import { hex } from '../core/format.ts';
import type { StepEvent, Steps } from '../core/step-event.ts';
import { History, type Step } from './history.ts';
import { type Access, following, type Line } from './line.ts';

/** A state to return to, however many steps follow. */
export interface Checkpoint {
  restore(): void;
  /** Lets the changes since be forgotten again. */
  release(): void;
}

/** A machine, its program, and the steps that led to its present state. */
export class Timeline<L extends Line = Line> {
  readonly history = new History();
  #program: readonly L[] = [];
  #pc = 0;
  #current: Access | undefined;
  #taken = 0;
  #last: AccessResult | undefined;
  #floor = 0;
  #queue: readonly L[] = [];
  /** An undone edit is dropped, unless an access that came after it waits to be made again. */
  private requeuesEdits = false;
  /** The paused generator of `current`. It cannot be rewound, so reversing drops it. */
  private paused: Steps<AccessResult> | undefined;

  private readonly edit: Cell<Line | undefined>;
  constructor(readonly machine: Machine) {
    this.edit = new Cell<Line | undefined>(machine.journal, undefined);
  }

  get program(): readonly L[] {
    return this.#program;
  }

  /** The program line that is running or comes next. */
  get pc(): number {
    return this.#pc;
  }

  /** The access that the next step belongs to. */
  get current(): Access | undefined {
    return this.#current;
  }

  /** How many steps that access has taken. */
  get taken(): number {
    return this.#taken;
  }

  get last(): AccessResult | undefined {
    return this.#last;
  }

  /** Reversing stops at this position, so that it does not take a file's set-up apart. */
  get floor(): number {
    return this.#floor;
  }

  /** Typed lines that wait to run before the program goes on: a paused `walk`, or what was reversed over. */
  get queue(): readonly L[] {
    return this.#queue;
  }

  /** The newest typed edit or write that has not been undone, however long ago it was. */
  get lastEdit(): Line | undefined {
    return this.edit.value;
  }

  /** The line that the next step starts, when no access is under way. */
  get upcoming(): L | undefined {
    return this.queue[0] ?? this.program[this.pc];
  }

  get canReverse(): boolean {
    return this.history.end > Math.max(this.floor, this.history.start);
  }

  /** Whether steps that could have been reversed have been dropped. */
  get hasForgotten(): boolean {
    return this.history.start > this.floor;
  }

  /** The steps of the access that is under way or comes next, from its first to its last. Changes nothing. */
  foresee(): Step[] {
    const steps = this.stepsSinceStart().filter((step) => step.access);
    const { restore, release } = this.checkpoint();
    try {
      do steps.push(this.stepAccess());
      while (!steps.at(-1)?.event.result);
      return steps;
    } finally {
      restore();
      release();
    }
  }

  loadProgram(program: readonly L[]): void {
    this.setAside();
    this.#program = program;
    this.#pc = 0;
    this.#queue = [];
  }

  /** The same place in the same program, on another machine. */
  continuedOn(machine: Machine): Timeline<L> {
    const next = new Timeline<L>(machine);
    next.#program = this.#program;
    next.#pc = this.#pc;
    return next;
  }

  /** What has been done so far is set-up, and cannot be reversed. */
  endSetUp(): void {
    this.#floor = this.history.end;
  }

  /** Without a program, the set-up ends where the first access begins. */
  endSetUpAtFirstAccess(): void {
    const { history } = this;
    const firstAccess = history.slice(history.start).findIndex((step) => step.access);
    this.#floor = firstAccess < 0 ? history.end : history.start + firstAccess;
  }

  /** Between two accesses of a sweep: goes on from `access`, whose state the machine is in. */
  sweepFrom(access: Access): void {
    this.#current = access;
  }

  /** Makes a typed access the next thing to happen. One that is under way is set aside. */
  enqueue(line: L): void {
    line.accesses?.(this.machine);
    this.setAside();
    this.#queue = [line];
  }

  /** Ends the access under way. If it is the program's, its line will start again. */
  private setAside(): void {
    if (!this.current) return;
    const { text, origin } = this.current.line;
    this.recordCommand(
      { text: `leave \`${text}\` unfinished`, comment: '', notes: [], origin, implied: true },
      true,
    );
    this.#current = undefined;
    this.#taken = 0;
    this.paused = undefined;
  }

  /** With `from`, the line there is a sweep that has got that far. */
  jump(pc: number, from?: Va): void {
    const line = this.program[pc];
    const run = from === undefined ? undefined : line?.accesses?.(this.machine);
    this.setAside();
    const text = `jump ${pc + 1}${from === undefined ? '' : ` from=${hex(from)}`}`;
    this.recordCommand({ text, comment: '', notes: [], origin: undefined }, true);
    this.#pc = pc;
    this.#queue = [];
    if (line && run?.sweep && from !== undefined)
      this.#current = { request: { ...run.first, va: from }, run, line, inProgram: true };
  }

  /** Opens a step for a typed command; the changes that follow belong to it. */
  beginEdit(line: L): void {
    this.recordCommand(line, false);
    if (line.isEdit) this.edit.value = line;
    this.requeuesEdits = false;
  }

  /** Opens a step for the upcoming line, which is not an access; the changes that follow belong to it. */
  beginUpcoming(line: L): void {
    const inProgram = this.queue.length === 0;
    this.recordCommand(line, inProgram);
    if (inProgram) this.#pc++;
    else this.#queue = this.queue.slice(1);
    if (!inProgram && line.isEdit) this.edit.value = line;
  }

  /** One hardware step of the current access, or the first of the upcoming line's. If it throws, nothing has changed. */
  stepAccess(): Step {
    const { journal } = this.machine;
    const access = this.current ?? this.startUpcoming();
    this.paused ??= this.resume(access);
    const mark = journal.mark;
    let event: StepEvent;
    try {
      event = this.paused.next().value as StepEvent;
    } catch (error) {
      journal.undoTo(mark);
      this.paused = undefined;
      throw error;
    }
    const { pc, current, taken, last } = this;
    const step = {
      event,
      line: access.line,
      inProgram: access.inProgram,
      access,
      mark,
      pc,
      current,
      taken,
      last,
    };
    this.record(step);
    if (!current && !access.inProgram) this.#queue = this.queue.slice(1);
    if (event.result) this.finishAccess(access, event.result);
    else {
      this.#current = access;
      this.#taken++;
    }
    return step;
  }

  /** Undoes the newest step, and keeps a typed line for going forward again. */
  reverse(): Step | undefined {
    const step = this.canReverse ? this.undo() : undefined;
    if (!step || step.inProgram) return step;
    if (step.access) this.requeuesEdits = true;
    // A typed line is always one of the `L`s that this timeline was given.
    if (!step.current && this.requeuesEdits) this.#queue = [step.line as L, ...this.queue];
    return step;
  }

  undo(): Step | undefined {
    const step = this.history.pop();
    if (!step) return undefined;
    this.machine.journal.undoTo(step.mark);
    this.moveTo(step);
    return step;
  }

  checkpoint(): Checkpoint {
    const { history, program, pc, floor, queue, current, taken, last } = this;
    const { journal } = this.machine;
    const [end, mark] = [history.end, journal.mark];
    return {
      release: journal.hold(),
      restore: () => {
        while (history.end > end && history.pop());
        journal.undoTo(mark);
        [this.#program, this.#floor, this.#queue] = [program, floor, queue];
        this.moveTo({ pc, current, taken, last });
      },
    };
  }

  /** The result of the program's own last access, whatever has been typed since. */
  get lastOfProgram(): AccessResult | undefined {
    return this.history.at(this.history.findLast((step) => step.inProgram && step.event.result) ?? -1)?.event
      .result;
  }

  /** The steps of a finished access, as far as they are kept. */
  stepsOf(result: AccessResult): Step[] {
    const { start, end } = this.spanOf(result) ?? { start: 0, end: 0 };
    return this.history.slice(start, end).filter((step) => step.access);
  }

  /**
   * Looks at the machine as it was before the accesses that are still remembered began, and at the
   * steps since: those of a file's set-up, and those after it. Taking them again brings back the last
   * results and the access under way.
   */
  rewound<Result>(look: (setUp: readonly Step[], since: readonly Step[]) => Result): Result {
    const { history, floor, last, lastOfProgram, machine } = this;
    const [lastStart, programStart] = [last, lastOfProgram].map(
      (result) => result && this.spanOf(result)?.start,
    );
    const starts = [
      lastStart ?? [],
      programStart !== undefined && programStart >= floor ? programStart : [],
    ].flat();
    const whole = starts.filter((start) => history.at(start)?.taken === 0);
    const steps = whole.length > 0 ? history.slice(Math.min(...whole)) : this.stepsSinceStart();
    const inSetUp = Math.max(0, floor - (history.end - steps.length));
    const now = machine.journal.mark;
    machine.journal.undoTo(steps[0]?.mark ?? now);
    try {
      return look(steps.slice(0, inSetUp), steps.slice(inSetUp));
    } finally {
      machine.journal.redoTo(now);
    }
  }

  private moveTo({ pc, current, taken, last }: Pick<Step, 'pc' | 'current' | 'taken' | 'last'>): void {
    [this.#pc, this.#current, this.#taken, this.#last] = [pc, current, taken, last];
    this.paused = undefined;
  }

  private spanOf({ request }: AccessResult): { start: number; end: number } | undefined {
    const { history } = this;
    const ending = history.findLast((step) => step.event.result?.request === request);
    const access = history.at(ending ?? -1)?.access;
    return access && ending !== undefined
      ? { start: history.firstStepOf(access, ending) ?? history.start, end: ending + 1 }
      : undefined;
  }

  private stepsSinceStart(): Step[] {
    const first = this.current && this.taken > 0 ? this.history.firstStepOf(this.current) : undefined;
    return first === undefined ? [] : this.history.slice(first);
  }

  private startUpcoming(): Access {
    const line = this.upcoming;
    if (!line?.accesses) throw new Error('no access is waiting');
    const run = line.accesses(this.machine);
    return { request: run.first, run, line, inProgram: this.queue.length === 0 };
  }

  /** A generator that has taken as many steps as the access has: it replays them, and the edits between them. */
  private resume(access: Access): Steps<AccessResult> {
    const steps = this.machine.access(access.request);
    if (this.#taken === 0) return steps;
    const { journal } = this.machine;
    const since = this.stepsSinceStart();
    const now = journal.mark;
    // With its first step forgotten, the access can only begin again.
    if (!since[0]) this.#taken = 0;
    else journal.undoTo(since[0].mark);
    for (const [index, step] of since.entries()) {
      if (step.access) steps.next();
      else journal.redoTo(since[index + 1]?.mark ?? now);
    }
    return steps;
  }

  private finishAccess(access: Access, result: AccessResult): void {
    const hasWritten = result.request.value !== undefined && result.ending.outcome === 'ok';
    if (hasWritten && !access.inProgram) this.edit.value = access.line;
    this.#last = result;
    this.#current = following(access);
    this.#taken = 0;
    this.paused = undefined;
    if (!this.current && access.inProgram) this.#pc++;
  }

  private recordCommand(line: Line, inProgram: boolean): void {
    const event: StepEvent = { kind: 'command', label: 'CMD', actor: 'user', text: () => line.text };
    const { pc, current, taken, last } = this;
    this.record({
      event,
      line,
      inProgram,
      access: undefined,
      mark: this.machine.journal.mark,
      pc,
      current,
      taken,
      last,
    });
  }

  private record(step: Step): void {
    const { history } = this;
    if (history.push(step)) this.machine.journal.forgetBefore(history.at(history.start)?.mark ?? step.mark);
  }
}
