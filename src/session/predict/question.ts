import { hex, padHex } from '../../core/format.ts';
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
  /** The number of the frame, where that is a right answer too. */
  readonly frame?: bigint;
  readonly working: string;
}

export function answerText({ topic, answers: [answer] }: Question): string {
  return typeof answer === 'string' || topic === 'index' ? String(answer) : padHex(answer);
}

export function answerForm({ topic }: Question): string {
  if (topic === 'tlb') return 'hit or miss';
  if (topic === 'index') return 'a decimal number, or hex with 0x';
  if (topic === 'frame') return 'an address, a frame number or fault';
  return topic === 'outcome' ? 'an address, or fault' : 'a number, in hex or decimal';
}

/** The numbers that a reply may mean. Bare digits are in either base, unless they are an index or are padded as hex is. */
function readingsOf({ topic }: Question, reply: string): bigint[] {
  if (topic === 'tlb') return [];
  const asDecimal = topic === 'index' || !/^0\d/.test(reply) ? parseCount(reply) : undefined;
  const readings = [topic === 'index' ? undefined : parseHex(reply), asDecimal];
  return [...new Set(readings)].filter((reading) => reading !== undefined);
}

/** How a reply was read, if its base was in doubt. */
export function readingText(question: Question, reply: string): string | undefined {
  const [first, second] = readingsOf(question, reply);
  if (first === undefined || first < 10n || /^0[xn]/i.test(reply)) return undefined;
  if (second !== undefined)
    return `${reply} was tried as hex (${hex(first)}) and as decimal (${hex(second)}).`;
  return question.topic === 'index'
    ? `${reply} was read as decimal; hex needs 0x.`
    : `${reply} was read as hex.`;
}

/** Refuses what is no answer at all, so that a slip of the finger costs no point. */
export function isRight(question: Question, reply: string): boolean {
  const { topic, answers } = question;
  const word = reply.toLowerCase();
  if (word === '?') return false;
  const words = topic === 'tlb' ? ['hit', 'miss'] : topic === 'frame' || topic === 'outcome' ? ['fault'] : [];
  if (words.includes(word)) return answers.includes(word);
  const readings = readingsOf(question, word);
  if (readings.length > 0)
    return readings.some((number) => answers.includes(number) || number === question.frame);
  throw new InputError(`"${reply.slice(0, 40)}" is not ${answerForm(question)}`, '? shows the answer');
}
