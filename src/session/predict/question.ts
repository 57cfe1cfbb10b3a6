import { padHex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { parseCount, parseHex } from '../../language/numbers.ts';

/** Something that a student can work out before the hardware does. */
export interface Question {
  readonly topic: 'page' | 'tlb' | 'index' | 'address' | 'frame' | 'outcome';
  /** How many steps of the access come before it. */
  readonly after: number;
  /** What it takes to answer, beyond those steps. */
  readonly givens: readonly string[];
  readonly text: string;
  /** The first is the one that is shown. */
  readonly answers: readonly [bigint | string, ...(bigint | string)[]];
  readonly working: string;
}

export function answerText({ topic, answers: [answer] }: Question): string {
  return typeof answer === 'string' || topic === 'index' ? String(answer) : padHex(answer);
}

export function answerForm({ topic }: Question): string {
  if (topic === 'tlb') return 'hit or miss';
  if (topic === 'index') return 'a decimal number, or hex with 0x';
  return topic === 'frame' || topic === 'outcome' ? 'a hex address, or fault' : 'a hex number';
}

/** Refuses what is no answer at all, so that a slip of the finger costs no point. */
export function isRight(question: Question, reply: string): boolean {
  const { topic, answers } = question;
  const word = reply.toLowerCase();
  if (word === '?') return false;
  const words = topic === 'tlb' ? ['hit', 'miss'] : topic === 'frame' || topic === 'outcome' ? ['fault'] : [];
  const number = topic === 'tlb' ? undefined : topic === 'index' ? parseCount(word) : parseHex(word);
  const given = words.includes(word) ? word : number;
  if (given !== undefined) return answers.includes(given);
  throw new InputError(`"${reply.slice(0, 40)}" is not ${answerForm(question)}`, '? shows the answer');
}
