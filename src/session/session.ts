import { realpathSync } from 'node:fs';
import type { Incident } from '../arch/contract/incident.ts';
import { DEFAULT_ARCHITECTURE } from '../arch/index.ts';
import { Machine } from '../arch/machine.ts';
import type { AccessResult } from '../core/access.ts';
import type { RegisterValues } from '../core/registers.ts';
import { Breakpoints } from '../debugger/breakpoints.ts';
import type { Line } from '../debugger/line.ts';
import { Timeline } from '../debugger/timeline.ts';
import type { Guest } from '../guest/guest.ts';
import type { LaunchedGuest } from '../guest/launch/launched-guest.ts';
import { isFile } from '../sources/files/bytes.ts';
import { filesOf, type ImageFile } from '../sources/files/image-file.ts';
import { Symbols } from '../sources/symbols/symbols.ts';
import type { Task } from '../task/output.ts';
import { LoadStack } from './files/load-stack.ts';
import type { Pastes } from './pastes/pastes.ts';
import { Quiz } from './predict/quiz.ts';
import type { CommandOn, StatementOn } from './statement.ts';

/** The moment when the registers were read from a core, a paste or a guest. */
export interface Reading {
  readonly cpu: number;
  /** Those of each CPU that the source gave. */
  readonly registers: readonly RegisterValues[];
  /** Each CPU's general registers, where a file gave them. */
  readonly general: readonly RegisterValues[] | undefined;
  /** What the user had done before it. */
  readonly lastAccess: AccessResult | undefined;
  readonly lastEdit: Line | undefined;
}

/** What is open. A failed `load` puts all of it back. */
interface Opened {
  readonly timeline: Timeline<StatementOn<Session>>;
  readonly title?: string | undefined;
  readonly incident?: Incident | undefined;
  readonly reading?: Reading | undefined;
  readonly pastes?: Pastes;
}

/** Everything that commands work on. */
export class Session {
  readonly breakpoints = new Breakpoints();
  readonly quiz = new Quiz();
  readonly loads = new LoadStack();
  readonly symbols = new Symbols();
  #opened: Opened = { timeline: new Timeline(this.withSymbols(new Machine(DEFAULT_ARCHITECTURE))) };
  #phase: 'starting' | 'open' | 'quit' = 'open';
  #guest: Guest | undefined;
  #launched: LaunchedGuest | undefined;
  #leaveGuest: Guest['leave'] = async () => undefined;
  #failed = false;
  #reportsAccesses = true;
  #lastSavedEdit: Line | undefined;
  readonly #imagePaths = new Set<string>();

  constructor(readonly commands: ReadonlyMap<string, CommandOn<Session>>) {}

  get timeline(): Opened['timeline'] {
    return this.#opened.timeline;
  }

  get machine(): Machine {
    return this.timeline.machine;
  }

  /** The name of what is open. */
  get title(): string | undefined {
    return this.#opened.title;
  }

  /** What went wrong in the real guest that this machine was read from. */
  get incident(): Incident | undefined {
    return this.#opened.incident;
  }

  get reading(): Reading | undefined {
    return this.#opened.reading;
  }

  get pastes(): Pastes | undefined {
    return this.#opened.pastes;
  }

  get guest(): Guest | undefined {
    return this.#guest;
  }

  /** The guest, if `mmudbg run` started it. */
  get launched(): LaunchedGuest | undefined {
    return this.#launched;
  }

  /** An `expect` failed, or `check` found an error. */
  get failed(): boolean {
    return this.#failed;
  }

  get hasQuit(): boolean {
    return this.#phase === 'quit';
  }

  get reportsAccesses(): boolean {
    return this.#reportsAccesses;
  }

  get hasUnsavedEdits(): boolean {
    const { lastEdit } = this.timeline;
    return lastEdit !== undefined && lastEdit !== this.#lastSavedEdit;
  }

  /** Runs what the command line asks for. An error there ends the process, so nothing is kept for taking it back. */
  *starting<Result>(task: Task<Result>): Task<Result> {
    this.#phase = 'starting';
    try {
      return yield* task;
    } finally {
      if (!this.hasQuit) this.#phase = 'open';
      this.markSaved();
    }
  }

  quit(): void {
    this.#phase = 'quit';
  }

  /** The interface shows accesses in its log, and a sweep is faster without their records. */
  stopReportingAccesses(): void {
    this.#reportsAccesses = false;
  }

  fail(): void {
    this.#failed = true;
  }

  /** Runs work whose failures have been counted before. */
  *forgiving(task: Task): Task {
    const { failed } = this;
    yield* task;
    this.#failed = failed;
  }

  /** A file that is being loaded names the machine when it is done. */
  replaceMachine(machine: Machine): void {
    this.#opened = {
      timeline: new Timeline(this.withSymbols(machine)),
      title: this.loads.depth > 0 ? this.title : undefined,
    };
  }

  /** For a program that replaces its machine, and goes on with its next line. */
  replaceMachineUnderProgram(machine: Machine): void {
    this.#opened = { timeline: this.timeline.continuedOn(this.withSymbols(machine)), title: this.title };
  }

  private withSymbols(machine: Machine): Machine {
    return machine.useSymbols((name) => this.symbols.requireAddress(name));
  }

  rename(title: string): void {
    this.#opened = { ...this.#opened, title };
  }

  /** The registers have just been read from a real machine, which replaces what was known of it. */
  recordReading(incident: Incident | undefined, general?: Reading['general']): void {
    const { registers } = this.machine;
    const reading = {
      cpu: registers.cpu,
      registers: Array.from({ length: registers.cpuCount }, (_, cpu) => registers.allGiven(cpu)),
      general,
      lastAccess: this.timeline.last,
      lastEdit: this.timeline.lastEdit,
    };
    this.#opened = { ...this.#opened, incident, reading };
  }

  recordPastes(pastes: Pastes): void {
    this.#opened = { ...this.#opened, pastes };
  }

  /** If the task fails or is interrupted, the session is as it was. */
  *allOrNothing(task: Task): Task {
    const opened = this.#opened;
    const restoreBreakpoints = this.breakpoints.checkpoint();
    const { restore, release } = opened.timeline.checkpoint();
    // Keeping every change of a long script takes memory.
    if (this.#phase === 'starting') release();
    let finished = false;
    try {
      yield* task;
      finished = true;
    } finally {
      if (!finished) {
        restore();
        restoreBreakpoints();
        this.#opened = opened;
      }
      release();
    }
  }

  /** The edits so far are in a file, or on the command line. */
  markSaved(): void {
    this.#lastSavedEdit = this.timeline.lastEdit;
  }

  noteImage({ path }: ImageFile): void {
    this.#imagePaths.add(realpathSync(path));
  }

  hasOpenedImage(path: string): boolean {
    return isFile(path) && this.#imagePaths.has(realpathSync(path));
  }

  /** What has happened to the machine's image files since this was last asked. */
  imageNews(): string[] {
    return filesOf(this.machine.memory.backing.sources).flatMap((file) => file.news() ?? []);
  }

  /** A guest has to be let go of from the moment of connecting, before anything of it has been read. */
  holdGuest(leave: Guest['leave']): void {
    this.#leaveGuest = leave;
  }

  attachGuest(guest: Guest): void {
    this.#guest = guest;
  }

  adoptLaunched(guest: LaunchedGuest): void {
    this.#guest = this.#launched = guest;
  }

  /** Lets go of the guest. Returns what the user should be told, if anything. */
  leave(): Promise<string | undefined> {
    return this.#leaveGuest();
  }
}
