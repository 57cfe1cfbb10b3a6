import type { Step } from '../../debugger/history.ts';
import type { Line } from '../../debugger/line.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import type { Exercises } from './exercises.ts';
import { isRight, type Question } from './question.ts';

/** A question as it is put. */
export interface Asking {
  readonly question: Question;
  /** `read 00200000`. */
  readonly access: string;
  /** The steps of that access so far, without those that would tell. */
  readonly log: readonly string[];
  /** What has happened since the last question, outside this access. */
  readonly meanwhile: readonly string[];
}

export interface Verdict {
  readonly question: Question;
  readonly reply: string;
  readonly isRight: boolean;
}

interface Place {
  readonly timeline: Timeline;
  readonly step: Step | undefined;
  readonly line: Line | undefined;
}

const placeOf = (timeline: Timeline): Place => ({
  timeline,
  step: timeline.history.newest,
  line: timeline.current?.line ?? timeline.upcoming,
});

/** The state of predict mode: the open question, the last verdict and the score. */
export class Quiz {
  #score = { right: 0, asked: 0 };
  #verdict: Verdict | undefined;
  #seed = 1;
  #exercises: Exercises | undefined;
  private open: Asking | undefined;
  private place: Place | undefined;
  /** Several questions can come before one step. */
  private answeredThere = 0;

  get score(): { readonly right: number; readonly asked: number } {
    return this.#score;
  }

  get verdict(): Verdict | undefined {
    return this.#verdict;
  }

  get seed(): number {
    return this.#seed;
  }

  /** A question lapses when the machine moves without it. */
  asking(timeline: Timeline): Asking | undefined {
    return this.isAt(timeline) ? this.open : undefined;
  }

  answeredAt(timeline: Timeline): number {
    return this.isAt(timeline) ? this.answeredThere : 0;
  }

  exercisesFor({ machine }: Timeline): Exercises | undefined {
    return this.#exercises?.machine === machine ? this.#exercises : undefined;
  }

  useExercises(exercises: Exercises): void {
    this.#exercises = exercises;
  }

  restart(seed: number): void {
    this.pause();
    this.#seed = seed;
    this.#score = { right: 0, asked: 0 };
    this.#exercises = undefined;
  }

  ask(timeline: Timeline, asking: Asking): void {
    this.answeredThere = this.answeredAt(timeline);
    this.place = placeOf(timeline);
    this.open = asking;
  }

  answer({ question }: Asking, reply: string): Verdict {
    const verdict = { question, reply, isRight: isRight(question, reply) };
    this.#verdict = verdict;
    this.#score = { right: this.#score.right + Number(verdict.isRight), asked: this.#score.asked + 1 };
    this.answeredThere++;
    this.open = undefined;
    return verdict;
  }

  pause(): void {
    this.open = undefined;
    this.#verdict = undefined;
  }

  private isAt(timeline: Timeline): boolean {
    const { step, line } = placeOf(timeline);
    return this.place?.timeline === timeline && this.place.step === step && this.place.line === line;
  }
}
