import { hex } from '../../core/format.ts';
import { wrapped } from '../../text/columns.ts';
import { answerText, readingText } from './question.ts';
import type { Quiz, Verdict } from './quiz.ts';

const bothBases = (number: bigint) => (number < 10n ? String(number) : `${hex(number)} (${number})`);

export const scoreText = ({ score }: Quiz) => `${score.right} of ${score.asked} right`;

export function verdictLines({ question, reply, isRight }: Verdict): string[] {
  const { frame, answers, working } = question;
  const isFrame = frame !== undefined && answers[0] !== 'fault';
  const answer = answerText(question) + (isFrame ? `, which is frame ${bothBases(frame)}` : '');
  if (isRight) return [`Right: ${answer}.`];
  if (reply === '?') return [`The answer is ${answer}.`, working];
  const reading = readingText(question, reply);
  return [`Not ${reply}, but ${answer}.`, ...(reading ? [reading] : []), working];
}

/** Wraps prose, and leaves the indented rows of a table alone. */
export function fitting(lines: readonly string[]): string[] {
  return lines.flatMap((line) => (line.startsWith(' ') ? line : wrapped(line)));
}
