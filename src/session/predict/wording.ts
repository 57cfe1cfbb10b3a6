import { wrapped } from '../../text/columns.ts';
import { answerText } from './question.ts';
import type { Quiz, Verdict } from './quiz.ts';

export const scoreText = ({ score }: Quiz) => `${score.right} of ${score.asked} right`;

export function verdictLines({ question, reply, isRight }: Verdict): string[] {
  const answer = answerText(question);
  if (isRight) return [`Right: ${answer}.`];
  return [reply === '?' ? `The answer is ${answer}.` : `Not ${reply}, but ${answer}.`, question.working];
}

/** Wraps prose, and leaves the indented rows of a table alone. */
export function fitting(lines: readonly string[]): string[] {
  return lines.flatMap((line) => (line.startsWith(' ') ? line : wrapped(line)));
}
