import { realpathSync } from 'node:fs';
import type { Incident } from '../arch/contract/incident.ts';
import { DEFAULT_ARCHITECTURE } from '../arch/index.ts';
import { Machine } from '../arch/machine.ts';
import { Breakpoints } from '../debugger/breakpoints.ts';
import type { Line } from '../debugger/line.ts';
import { type Checkpoint, Timeline } from '../debugger/timeline.ts';
import type { Guest } from '../guest/guest.ts';
import { isFile } from '../sources/files/bytes.ts';
import { filesOf, type ImageFile } from '../sources/files/image-file.ts';
import type { Statement } from './command.ts';
import type { CommandTable } from './script.ts';

/** Everything that commands work on. */
export class Session {
  timeline = new Timeline<Statement>(new Machine(DEFAULT_ARCHITECTURE));
  readonly breakpoints = new Breakpoints();
  /** The name of what is open. */
  title: string | undefined;
  /** The connection that `--attach` made. */
  guest: Guest | undefined;
  /** Lets go of the guest. It is there from the moment of connecting, before `guest` is. */
  leave: Guest['leave'] = async () => undefined;
  /** What went wrong in the real guest that this machine was read from. */
  incident: Incident | undefined;
  /** An `expect` failed, or `check` found an error. */
  failed = false;
  /** The interface shows accesses in its log, and a sweep is faster without their records. */
  reportsAccesses = true;
  /** An error ends the process, so nothing needs to be kept for taking a command back. */
  errorsAreFatal = false;
  /** The command that is running already has a step in the history, which its changes belong to. */
  inStep = false;
  /** The paths of the images that have been opened, which `save` must not overwrite. */
  private readonly imagePaths = new Set<string>();
  /** The scripts being loaded, outermost first, and how many files the outermost has led to. */
  readonly loading = { stack: [] as string[], count: 0 };

  private quitting = false;
  private lastSavedEdit: Line | undefined;

  constructor(readonly commands: CommandTable) {}

  get machine(): Machine {
    return this.timeline.machine;
  }

  get hasUnsavedEdits(): boolean {
    const { lastEdit } = this.timeline;
    return lastEdit !== undefined && lastEdit !== this.lastSavedEdit;
  }

  /** The edits so far are in a file, or on the command line. */
  markSaved(): void {
    this.lastSavedEdit = this.timeline.lastEdit;
  }

  get hasQuit(): boolean {
    return this.quitting;
  }

  quit(): void {
    this.quitting = true;
  }

  noteImage({ path }: ImageFile): void {
    this.imagePaths.add(realpathSync(path));
  }

  hasOpenedImage(path: string): boolean {
    return isFile(path) && this.imagePaths.has(realpathSync(path));
  }

  /** What has happened to the machine's image files since this was last asked. */
  imageNews(): string[] {
    return filesOf(this.machine.memory.backing.sources).flatMap((file) => file.news() ?? []);
  }

  /** Starts afresh. A program that does this goes on with its next line. */
  replaceMachine(machine: Machine): void {
    const { program, pc } = this.timeline;
    this.timeline = new Timeline(machine);
    this.incident = undefined;
    if (this.inStep) Object.assign(this.timeline, { program, pc });
    else if (this.loading.stack.length === 0) this.title = undefined;
  }

  checkpoint(): Checkpoint {
    const { timeline, title, incident } = this;
    const { all } = this.breakpoints;
    const { restore, release } = timeline.checkpoint();
    // Keeping every change of a long script takes memory.
    if (this.errorsAreFatal) release();
    return {
      release,
      restore: () => {
        restore();
        Object.assign(this, { timeline, title, incident });
        this.breakpoints.all = all;
      },
    };
  }
}
